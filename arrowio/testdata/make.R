# Writes titled.* in the formats of SPSS, Stata and SAS with haven. Run it here, in a UTF-8 locale.
library(haven)
d <- data.frame(id = 1:2, q1 = c(1, 2), town = c("a", "b"))
attr(d$q1, "label") <- "Êtes-vous satisfait de la façon dont le pays est gouverné ?"
attr(d$town, "label") <- "Town"

write_sav(d, "titled.sav")
write_dta(d, "titled.dta")
write_xpt(d, "titled.xpt", version = 8, name = "t")
write_sas(d, "titled.sas7bdat")
