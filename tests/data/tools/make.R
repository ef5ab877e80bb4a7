# Matches the simulated raw.csv with MatchIt 4.5.1. Run in this folder, after make.py.
library(MatchIt)
raw <- read.csv("raw.csv")
save <- function(d, name) {
  if ("distance" %in% names(d)) d$distance <- signif(d$distance, 4)
  write.csv(d, paste0("matchit_", name, ".csv"))
}
nearest <- matchit(treat ~ age + sex, raw, ratio = 2)
save(match.data(nearest), "nearest")
save(match.data(nearest, drop.unmatched = FALSE), "nearest_all")
saveRDS(match.data(nearest, drop.unmatched = FALSE), "matchit_nearest.rds")
save(match.data(matchit(treat ~ sex + town, raw, method = "exact")), "exact")
save(match.data(matchit(treat ~ age + sex, raw, method = "subclass", subclass = 4)), "subclass")
replace <- matchit(treat ~ age + sex, raw, replace = TRUE)
save(get_matches(replace, id = "row"), "replace_long")
save(match.data(replace), "replace")
