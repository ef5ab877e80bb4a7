# Writes the fits of lme4 1.1-31 and arm 1.13-1 to the simulated survey.csv. Run in this folder.
suppressMessages({library(lme4); library(arm)})
d <- read.csv("survey.csv")
control <- lmerControl(optimizer = "bobyqa", optCtrl = list(rhoend = 1e-12))
rows <- list()
for (outcome in c("weight", "low", "noise")) {
  f <- as.formula(paste(outcome, "~ treated * post + age + I(age^2) + town + (1 | cluster)"))
  fit <- suppressMessages(suppressWarnings(lmer(f, d, control = control)))
  rows[[outcome]] <- data.frame(
    model = outcome, term = c(names(fixef(fit)), "cluster", "residual"),
    estimate = c(fixef(fit), as.data.frame(VarCorr(fit))$vcov),
    se = c(sqrt(diag(as.matrix(vcov(fit)))), NA, NA))
}
for (outcome in c("recorded", "separated")) {
  f <- as.formula(paste(outcome, "~ treated * post + age + I(age^2) + town + size"))
  fit <- bayesglm(f, binomial, d, control = list(epsilon = 1e-14, maxit = 1000))
  rows[[outcome]] <- data.frame(
    model = outcome, term = names(coef(fit)), estimate = coef(fit), se = se.coef(fit))
}
write.csv(do.call(rbind, rows), "fits.csv", row.names = FALSE)
