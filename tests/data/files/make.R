# Saves the simulated study ../tools/raw.csv as R writes it. Run in this folder.
d <- head(read.csv("../tools/raw.csv"), 60)
d$arm <- factor(d$treat, 1:0, c("treated", "control"))
d$y[3] <- NA
rownames(d) <- paste0("p", d$id)
write.table(d, "write_table.txt")
write.csv2(d, "write_csv2.csv")
saveRDS(d, "frame.rds")
saveRDS(list(1, "a"), "list.rds")
foreign::write.dta(d, "foreign.dta")
