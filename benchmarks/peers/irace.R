# Serves irace to tuners.py over stdin and stdout, so that R starts once. Fields are separated by tabs.
# In: seed, instances, options and the default setting as R code, and a field for each parameter.
# Out: a line "run ..." for each run, whose score is read back, and then "best ...".
suppressMessages(library(irace))
input <- file("stdin", "r")

say <- function(..., setting) {
  setting <- unlist(lapply(setting, as.character))
  setting <- setting[!is.na(setting) & !startsWith(names(setting), ".")]
  cat("\n", paste(c(..., paste0(names(setting), "=", setting)), collapse = "\t"), "\n", sep = "")
  flush(stdout())
}

run <- function(experiment, scenario) {
  bound <- if (scenario$capping) experiment$bound else Inf
  say("run", experiment$instance, experiment$seed, bound, setting = experiment$configuration)
  cost <- as.numeric(readLines(input, 1))
  if (scenario$capping) list(cost = cost, time = cost) else list(cost = cost)
}

while (length(line <- readLines(input, 1))) {
  start <- sum(proc.time()[1:2])
  fields <- strsplit(line, "\t")[[1]]
  numbers <- as.integer(fields[1:2])
  # The default of 4 digits would round the smallest bound to zero.
  parameters <- readParameters(text = paste(fields[-(1:4)], collapse = "\n"), digits = 10)
  scenario <- checkScenario(c(eval(parse(text = fields[3])), list(
    targetRunner = run, seed = numbers[1],
    instances = as.character(seq_len(numbers[2]) - 1), initConfigurations = eval(parse(text = fields[4])),
    digits = 10, logFile = "", quiet = TRUE
  )))
  # irace's default for both. It refuses a budget too small for them, so they are lowered until it does not.
  size <- floor(2 + log2(parameters$nbVariable))
  runs <- scenario$maxExperiments
  while (runs > 0 && irace:::computeMinimumBudget(scenario, size, size, NA) > runs) {
    size <- scenario$nbIterations <- scenario$minNbSurvival <- size - 1
  }
  elites <- irace(scenario, parameters)
  say("best", sum(proc.time()[1:2]) - start, setting = elites[1, ])
}
