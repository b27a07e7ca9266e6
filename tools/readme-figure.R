# Draws the README's figure.

library(combitest)
faults <- find_faults(lm(Ozone ~ Wind + Temp, airquality), order_by = FALSE, seed = 1)
png("man/figures/README-faults.png", 8, 2.7, "in", res = 110)
plot(faults)
invisible(dev.off())
