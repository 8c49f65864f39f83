# Ordinary kriging with gstat, on the files that peers.py leaves in the working folder.
suppressMessages(library(gstat))
read_table <- function(name, columns) {
  numbers <- readBin(name, "double", file.size(name) / 8)
  setNames(as.data.frame(matrix(numbers, ncol = length(columns), byrow = TRUE)), columns)
}
data <- read_table("data", c("x", "y", "v"))
targets <- read_table("targets", c("x", "y"))
start <- proc.time()[["elapsed"]]
# Large data are kriged from the 30 nearest points, and their variogram is taken from a sample, as gstat's users do.
neighbours <- if (nrow(data) >= as.numeric(commandArgs(TRUE)[1])) 30 else Inf
model <- fit.variogram(variogram(v ~ 1, ~ x + y, head(data, 10000)), vgm(NA, "Exp", NA, NA))
fitted <- proc.time()[["elapsed"]]
found <- krige(v ~ 1, ~ x + y, data, targets, model, nmax = neighbours, debug.level = 0)
writeBin(c(fitted - start, proc.time()[["elapsed"]] - fitted, found$var1.pred, found$var1.var), "result")
