# Saves the simulated study ../tools/raw.csv as R writes it. Run in this folder.
d <- head(read.csv("../tools/raw.csv"), 60)
d$arm <- factor(d$treat, 1:0, c("treated", "control"))
d$y[3] <- NA
rownames(d) <- paste0("p", d$id)
write.table(d, "write_table.txt")
write.csv2(d, "write_csv2.csv")
saveRDS(list(1, "a"), "list.rds")
foreign::write.dta(d, "foreign.dta")
classes <- c("haven_labelled", "vctrs_vctr", "double")
d$coded <- structure(1 - d$treat, labels = c(treated = 0, control = 1), class = classes)
d$day <- as.Date("2020-01-01") + seq_len(60)
d$scaled <- scale(d$age)
saveRDS(d, "frame.rds")
