# Real fits whose diagnosis the textbooks agree on, for advice.R. The accepted answers are model-labelled, from
# memory of those books. The method's constants were chosen on `tuning_cases`. The answers to `fresh_cases` were
# written down before they were first run.

# An `answer` holds if every part of it does:
#   rows      these are among the suspects, and there are at most two others
#   terms     patterns that the repaired call matches; NULL if it must be the original
#   caution   a pattern in a caution
#   column    a column that is asked about
real_case <- function(fit, needs = character(), rows = NULL, terms = NULL, caution = NULL, column = NULL, ...) {
  list(
    fit = substitute(fit), needs = needs, arguments = utils::modifyList(list(order_by = FALSE), list(...)),
    answer = list(rows = as.character(rows), terms = terms, caution = caution, column = column)
  )
}

data_of <- function(name, package) get(utils::data(list = name, package = package, envir = environment()))

two_walks <- function() withr::with_seed(1, data.frame(x = cumsum(rnorm(100)), y = cumsum(rnorm(100))))

four_slips <- function() {
  withr::with_seed(1, transform(data.frame(x = rnorm(200)), y = (12 + x + rnorm(200)) * ifelse(1:200 %% 50, 1, 10)))
}

tuning_cases <- list(
  Davis = real_case(lm(weight ~ height, carData::Davis), "carData", rows = 12),
  starsCYG = real_case(lm(log.light ~ log.Te, robustbase::starsCYG), "robustbase", rows = c(11, 20, 30, 34)),
  hbk = real_case(lm(Y ~ ., robustbase::hbk), "robustbase", rows = 1:10),
  hills = real_case(lm(time ~ dist + climb, MASS::hills), "MASS", rows = c("Knock Hill", "Bens of Jura")),
  `Anscombe 1` = real_case(lm(y1 ~ x1, anscombe)),
  `Anscombe 2` = real_case(lm(y2 ~ x2, anscombe), terms = "x2\\^2"),
  `Anscombe 3` = real_case(lm(y3 ~ x3, anscombe), rows = 3),
  `Anscombe 4` = real_case(lm(y4 ~ x4, anscombe), rows = 8),
  Duncan = real_case(lm(prestige ~ income + education, carData::Duncan), "carData", rows = c("minister", "conductor")),
  stackloss = real_case(lm(stack.loss ~ ., stackloss), rows = c(1, 3, 4, 21)),
  mammals = real_case(lm(brain ~ body, MASS::mammals), "MASS", terms = "log\\(brain\\) ~ log\\(body\\),"),
  Prestige = real_case(lm(prestige ~ education + income + women, carData::Prestige), "carData", terms = "log\\(income"),
  Wool = real_case(lm(cycles ~ ., carData::Wool), "carData", terms = "log\\(cycles"),
  trees = real_case(lm(Volume ~ ., trees), terms = c("log\\(Volume", "log\\(Girth", "log\\(Height")),
  CPS1988 = real_case(
    lm(wage ~ experience + education + ethnicity, data_of("CPS1988", "AER")), "AER",
    terms = c("log\\(wage", "experience\\^2|ns\\(experience")
  ),
  whiteside = real_case(lm(Gas ~ Insul + Temp, MASS::whiteside), "MASS", terms = "Insul:Temp|Temp:Insul"),
  mcycle = real_case(lm(accel ~ times, MASS::mcycle), "MASS", terms = "ns\\(times"),
  Nile = real_case(lm(flow ~ year, data.frame(flow = c(Nile), year = 1871:1970)), terms = "> 1898", order_by = ~year),
  `two random walks` = real_case(lm(y ~ x, two_walks()), terms = "diff\\(y", caution = "spurious", order_by = NULL),
  penguins = real_case(
    lm(bill_depth_mm ~ bill_length_mm, palmerpenguins::penguins), "palmerpenguins", column = "species"
  ),
  Insurance = real_case(
    glm(Claims ~ District + Group + Age, poisson, MASS::Insurance), "MASS", terms = "offset\\(log\\(Holders"
  ),
  longley = real_case(lm(Employed ~ ., longley), caution = "collinear"),
  `four values times 10` = real_case(lm(y ~ x, four_slips()), rows = 1:4 * 50)
)

fresh_cases <- list(
  Animals = real_case(lm(brain ~ body, MASS::Animals), "MASS", terms = "log\\(brain\\) ~ log\\(body\\),"),
  `Animals, logged` = real_case(
    lm(log(brain) ~ log(body), MASS::Animals), "MASS", rows = c("Dipliodocus", "Triceratops", "Brachiosaurus")
  ),
  phones = real_case(lm(calls ~ year, as.data.frame(MASS::phones)), "MASS", rows = 15:20),
  forbes = real_case(lm(log10(pres) ~ bp, MASS::forbes), "MASS", rows = 12),
  cement = real_case(lm(y ~ ., MASS::cement), "MASS", caution = "collinear"),
  women = real_case(lm(weight ~ height, women), terms = "height\\^2|ns\\(height"),
  pressure = real_case(lm(pressure ~ temperature, pressure), terms = "log\\(pressure"),
  UN = real_case(lm(infantMortality ~ ppgdp, carData::UN), "carData", terms = c("log\\(infant", "log\\(ppgdp")),
  USPop = real_case(lm(population ~ year, carData::USPop), "carData", terms = "sqrt\\(pop|\\^2|ns\\(year"),
  poisons = real_case(lm(time ~ poison + treat, boot::poisons), "boot", terms = "1/time"),
  quine = real_case(glm(Days ~ ., poisson, MASS::quine), "MASS", terms = "glm.nb"),
  ships = real_case(
    glm(incidents ~ type + factor(year) + factor(period), poisson, MASS::ships, subset = service > 0), "MASS",
    terms = "log\\(service"
  ),
  wood = real_case(lm(y ~ ., robustbase::wood), "robustbase", rows = c(4, 6, 8, 19)),
  PlantGrowth = real_case(lm(weight ~ group, PlantGrowth)),
  iris = real_case(lm(Sepal.Width ~ Sepal.Length, iris), column = "Species")
)

# The case's repair, with the code of its `last` step and whether its answer `holds`.
run_case <- function(case) {
  repair <- do.call(repair_model, c(list(case$fit, seed = 1), case$arguments), envir = environment(run_case))
  first <- repair$original
  answer <- case$answer
  last <- utils::tail(c("", repair$steps$code), 1)
  others <- setdiff(first$suspects$row, answer$rows)
  holds <- c(
    answer$rows %in% first$suspects$row, length(answer$rows) == 0 || length(others) <= 2,
    if (is.null(answer$terms)) !nzchar(last) else vapply(answer$terms, grepl, NA, last),
    is.null(answer$caution) || any(grepl(answer$caution, first$cautions)), answer$column %in% first$questions$column
  )
  list(repair = repair, last = last, holds = all(holds))
}
