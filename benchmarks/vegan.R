# vegan's analyses of its own data sets, with those data, as JSON. For validation_redundancy.py.
source("tests/fixtures/vegan_analysis.R")

data(dune, dune.env, mite, mite.env, package = "vegan")
set.seed(1)
meadows <- cbind(dune.env, dune)
cores <- cbind(mite.env, vegan::decostand(mite, "hellinger"))
of <- function(data, ...) c(analysis(data, ...), list(
  data = data, nominal = I(names(Filter(is.factor, data)))
))

cat(jsonlite::toJSON(auto_unbox = TRUE, digits = NA, list(
  "`dune`, all predictors" = of(meadows, names(dune.env), names(dune), sets = list(
    soil = c("A1", "Moisture"), farming = c("Management", "Use"), manure = "Manure"
  )),
  "`dune`, given the management" = of(meadows, c("A1", "Manure"), names(dune), "Management"),
  "`dune`, standardized" = of(meadows, c("A1", "Management"), names(dune), scale = TRUE),
  "`mite`, all predictors" = of(cores, names(mite.env), names(mite), sets = list(
    substrate = c("SubsDens", "WatrCont", "Substrate"), cover = c("Shrub", "Topo")
  )),
  "`mite`, given the water" = of(cores, c("Substrate", "Shrub", "Topo"), names(mite), "WatrCont")
)), "\n")
