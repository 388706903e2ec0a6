# Runs irace with its default settings, and with capping on a runtime scenario,
# once for each line of input. The protocol is in external.py.
suppressPackageStartupMessages(library(irace))
input <- file("stdin", "r")
DIGITS <- 6
IS_VERSION_4 <- packageVersion("irace") >= "4"

say <- function(..., configuration) {
  values <- as.list(configuration)
  active <- Filter(Negate(is.na), values[!startsWith(names(values), ".")])
  cat("\n", ..., paste0(names(active), "=", active), "\n")
  flush(stdout())
}

run <- function(experiment, scenario) {
  cap <- if (scenario$capping) experiment$bound else 0
  say("@run", experiment$instance, sprintf("%d", experiment$seed), cap, configuration = experiment$configuration)
  answer <- as.numeric(strsplit(readLines(input, 1), " ")[[1]])
  # With capping, irace adds the penalty for a timeout itself.
  if (scenario$capping) list(cost = answer[2], time = answer[2]) else list(cost = answer[1])
}

run_irace <- function(scenario, parameters) {
  if (!IS_VERSION_4) return(irace(scenario, parameters))
  scenario$parameters <- parameters
  irace(scenario)
}

# In a large space irace refuses a small budget. It then gets the most iterations and elites that it accepts.
irace_within_budget <- function(scenario, parameters) {
  for (size in c(0, floor(1 + log2(parameters$nbParameters)):2)) {
    scenario$nbIterations <- scenario$minNbSurvival <- size  # 0 leaves the choice to irace
    cat("\n@again\n")  # the runs of a refused attempt are not charged
    elites <- tryCatch(run_irace(scenario, parameters), error = function(error) {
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
    targetRunner = run, instances = seq_len(as.integer(task[2])) - 1,
    seed = as.integer(task[4]), configurationsFile = "configurations.txt", logFile = "",
    deterministic = task[7] == "True"
  )
  budget <- as.numeric(task[3])
  cutoff <- as.numeric(task[5])
  scenario <- c(scenario, if (cutoff == 0) list(maxExperiments = budget) else list(
    maxTime = round(budget), capping = TRUE, boundMax = cutoff, boundPar = as.numeric(task[6])
  ))
  declarations <- readLines("parameters.txt")
  if (!IS_VERSION_4) scenario$digits <- DIGITS
  if (file.exists("forbidden.txt")) {
    if (IS_VERSION_4) declarations <- c(declarations, "[forbidden]", readLines("forbidden.txt"))
    else scenario$forbiddenFile <- "forbidden.txt"
  }
  parameters <- readParameters(text = paste(declarations, collapse = "\n"), digits = DIGITS)
  elites <- irace_within_budget(scenario, parameters)
  setwd(tempdir())
  say("@best", configuration = elites[1, ])
}
