# Jura's cadmium by gstat: the mean absolute error alone and by cokriging, and the cokriging's cover. Usage: FILE.csv
suppressMessages(library(gstat))
all <- read.csv(commandArgs(TRUE)[1])
known <- all[all$test == 0, ]
test <- all[all$test == 1, ]
start <- vgm(1, "Sph", 1, 0.3)
own <- fit.variogram(variogram(Cd ~ 1, ~ x + y, known), start)
alone <- krige(Cd ~ 1, ~ x + y, known, test, own, debug.level = 0)
together <- gstat(NULL, "Cd", Cd ~ 1, known, locations = ~ x + y)
for (metal in c("Ni", "Zn")) {
  together <- gstat(together, metal, as.formula(paste(metal, "~ 1")), known, locations = ~ x + y)
}
together <- fit.lmc(variogram(together), together, start, correct.diagonal = 1.01)
# The model is fitted where all three were measured, and then given the secondary metals everywhere.
for (metal in c("Ni", "Zn")) {
  together <- gstat(together, metal, as.formula(paste(metal, "~ 1")), all, locations = ~ x + y, model = together$model[[metal]])
}
found <- predict(together, test, debug.level = 0)
errors <- abs(found$Cd.pred - test$Cd)
cat(mean(abs(alone$var1.pred - test$Cd)), mean(errors), mean(errors < 1.96 * sqrt(found$Cd.var)))
