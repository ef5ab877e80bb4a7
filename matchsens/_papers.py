"""The papers that a summary can ask to be cited. docs/references.md gives their titles."""

from collections.abc import Sequence

Citations = Sequence[tuple[str, str]]
"""What each paper is cited for, and the paper."""

BIAS_MODEL = "Rosenbaum (1987), Biometrika 74:13"
OBSERVATIONAL_STUDIES = "Rosenbaum (2002), Observational Studies, Springer"
AMPLIFICATION = "Rosenbaum and Silber (2009), J Am Stat Assoc 104:1398"
EQUIVALENCE = "Rosenbaum and Silber (2009), J Am Stat Assoc 104:501"
ESTIMATES = "Rosenbaum (1993), J Am Stat Assoc 88:1250"
COVARIANCE_ADJUSTMENT = "Rosenbaum (2002), Stat Sci 17:286"

MARITZ = "Maritz (1979), Biometrika 66:163"
M_TEST = "Rosenbaum (2007), Biometrics 63:456"
INNER_TRIMMING = "Rosenbaum (2013), Biometrics 69:118"
WEIGHTED_M_TEST = "Rosenbaum (2014), J Am Stat Assoc 109:1145"
U_STATISTIC = "Rosenbaum (2011), Biometrics 67:1017"
WEIGHTED_RANK = "Rosenbaum (2024), J Am Stat Assoc 119:1871"
ALIGNED_RANK = "Hodges and Lehmann (1962), Ann Math Stat 33:482"
MANTEL_HAENSZEL = "Mantel and Haenszel (1959), J Natl Cancer Inst 22:719"
ABERRANT_EFFECTS = "Rosenbaum and Silber (2008), J Am Stat Assoc 103:240"
ADAPTIVE = "Heng, Kang, Small and Fogarty (2021), J R Stat Soc B 83:482"

SEPARABLE = "Gastwirth, Krieger and Rosenbaum (2000), J R Stat Soc B 62:545"
STRATIFIED = "Rosenbaum (2018), Ann Appl Stat 12:2312"
TILTED = "Fogarty (2025), arXiv:2503.09736"
TESTING_TWICE = "Rosenbaum (2012), Biometrika 99:763"
SCHEFFE = "Rosenbaum (2016), Ann Appl Stat 10:1447"
ONE_WORST_CASE = "Fogarty and Small (2016), J Am Stat Assoc 111:1820"
COHERENT = "Cohen, Olson and Fogarty (2020), Biometrika 107:809"
CLOSED_TESTING = "Marcus, Peritz and Gabriel (1976), Biometrika 63:655"

EFFECT_MODIFICATION = "Hsu, Small and Rosenbaum (2013), J Am Stat Assoc 108:135"
TRUNCATED_PRODUCT = "Zaykin and others (2002), Genet Epidemiol 22:170"
SIMES = "Simes (1986), Biometrika 73:751"
SUBMAX = "Lee, Small and Rosenbaum (2018), Biometrics 74:1161"

MISCLASSIFICATION = "Heng (2022), dissertation, University of Pennsylvania, ch. 3"
NEYMAN = "Neyman (1923), translated in Stat Sci 5:465"
DESIGN_SENSITIVITY = "Rosenbaum (2004), Biometrika 91:153"

OPTIMAL_MATCHING = "Rosenbaum (1989), J Am Stat Assoc 84:1024"
FULL_MATCHING = "Rosenbaum (1991), J R Stat Soc B 53:597"
CARDINALITY_MATCHING = "Zubizarreta and others (2014), Ann Appl Stat 8:204"
PROPENSITY_SCORE = "Rosenbaum and Rubin (1983), Biometrika 70:41"
DESIGN_OF_STUDIES = "Rosenbaum (2010), Design of Observational Studies, Springer"

PAIR_OF_PAIRS = "Heng, O'Meara, Simmons and Small (2021), eLife 10:e65133"
MULTIPLE_IMPUTATION = "Rubin (1987), Multiple Imputation for Nonresponse in Surveys"
CAUCHY_PRIORS = "Gelman, Jakulin, Pittau and Su (2008), Ann Appl Stat 2:1360"
