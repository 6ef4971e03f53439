# Prints the seconds that Farrington Flexible takes for the last weeks of each column of a CSV file.
# Usage: Rscript farrington.R FILE WEEKS
suppressMessages(library(surveillance))
arguments <- commandArgs(trailingOnly = TRUE)
counts <- as.matrix(read.csv(arguments[1], header = FALSE))
judged <- tail(seq_len(nrow(counts)), as.integer(arguments[2]))

# The settings that Noufaily and others (2013) recommend.
control <- list(
  range = judged, b = 5, w = 3, noPeriods = 10, weightsThreshold = 2.58, pastWeeksNotIncluded = 26,
  pThresholdTrend = 1, thresholdMethod = "nbPlugin", alpha = 0.01
)
judge <- function(column) {
  suppressWarnings(farringtonFlexible(sts(counts[, column], start = c(2010, 1), frequency = 52), control))
}

invisible(judge(1))  # so that loading and compiling are left out
cat(system.time(for (column in seq_len(ncol(counts))) judge(column))[["elapsed"]])
