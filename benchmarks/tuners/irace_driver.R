# Runs irace with its default settings, once for each line of input. The protocol is in external.py.
suppressPackageStartupMessages(library(irace))
input <- file("stdin", "r")
DIGITS <- 6

say <- function(..., configuration) {
  active <- Filter(Negate(is.na), as.list(removeConfigurationsMetaData(configuration)))
  cat("\n", ..., paste0(names(active), "=", active), "\n")
  flush(stdout())
}

run <- function(experiment, scenario) {
  say("@run", experiment$instance, sprintf("%d", experiment$seed), configuration = experiment$configuration)
  list(cost = as.numeric(readLines(input, 1)))
}

# In a large space irace refuses a small budget. It then gets the most iterations and elites that it accepts.
irace_within_budget <- function(scenario, parameters) {
  for (size in c(0, floor(1 + log2(parameters$nbParameters)):2)) {
    scenario$nbIterations <- scenario$minNbSurvival <- size  # 0 leaves the choice to irace
    elites <- tryCatch(irace(scenario, parameters), error = function(error) {
      if (!grepl("Insufficient budget", conditionMessage(error))) stop(error)
    })
    if (!is.null(elites)) return(elites)
  }
  stop("irace needs a larger budget")
}

while (length(line <- readLines(input, 1))) {
  task <- strsplit(line, "\t")[[1]]
  setwd(task[1])
  scenario <- list(
    targetRunner = run, instances = seq_len(as.integer(task[2])) - 1, maxExperiments = as.integer(task[3]),
    seed = as.integer(task[4]), configurationsFile = "configurations.txt", logFile = "", digits = DIGITS
  )
  if (file.exists("forbidden.txt")) scenario$forbiddenFile <- "forbidden.txt"
  elites <- irace_within_budget(scenario, readParameters("parameters.txt", digits = DIGITS))
  setwd(tempdir())
  say("@best", configuration = elites[1, ])
}
