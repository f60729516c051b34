# For each row of values: what irace 3 leaves active, whether it allows the row, and the runner's arguments.
arguments <- commandArgs(trailingOnly = TRUE)
parameters <- irace::readParameters(arguments[1], digits = 15)
rules <- irace:::readForbiddenFile(arguments[2])
rows <- read.delim(arguments[3], colClasses = "character", quote = "", check.names = FALSE)
for (name in parameters$names[parameters$types %in% c("i", "r")]) rows[[name]] <- as.numeric(rows[[name]])
for (i in seq_len(nrow(rows))) {
  row <- rows[i, parameters$names]
  for (name in names(parameters$conditions)) {
    active <- irace:::conditionsSatisfied(parameters, row, name)
    if (!active || anyNA(irace:::getDependentBound(parameters, name, row))) row[[name]] <- NA
  }
  line <- irace:::buildCommandLine(row, parameters$switches)
  words <- system2("printf", paste("'[%s]' start", line), stdout = TRUE)
  cat(nrow(irace:::checkForbidden(row, rules)), sort(names(row)[!is.na(row)], method = "radix"), words, "\n")
}
