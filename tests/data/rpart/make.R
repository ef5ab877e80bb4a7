# Simulated pair differences, and the leaf that rpart's default tree gives each.
# Run from this folder: Rscript make.R
library(rpart)
set.seed(1)
studies <- lapply(1:12, function(study) {
  n <- c(60, 150, 300)[study %% 3 + 1]
  d <- data.frame(
    study = study, age = round(runif(n, 0, 60), 1), female = rbinom(n, 1, 0.5),
    region = factor(sample(letters[1:5], n, replace = TRUE))
  )
  effect <- with(d, 2 * (age < 15) + 1.5 * (region %in% c("b", "e")) * female) * (study %% 4) / 2
  d$difference <- round(effect + rnorm(n), 4)
  d$leaf <- rpart(rank(abs(difference)) ~ age + female + region, d, xval = 0)$where
  d
})
write.csv(do.call(rbind, studies), "trees.csv", row.names = FALSE, quote = FALSE)
