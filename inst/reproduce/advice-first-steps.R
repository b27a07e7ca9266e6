# Real fits for the first step of advice, for advice.R. The accepted answers are model-labelled, from memory of the
# books that analyse these data. They were written down before the fits were first run.

# The first step is right if its call matches the pattern `step`. No step is right if there is no pattern, or if the fit
# `may_stay`. Any `rows` must be among the suspects.
first_step <- function(fit, step = NULL, may_stay = is.null(step), rows = NULL, order_by = FALSE) {
  list(fit = substitute(fit), step = step, may_stay = may_stay, rows = as.character(rows), order_by = order_by)
}

more_spread <- "glm.nb|glmer.nb|nbinom|nb\\(|quasi|row_id|negbin"

first_step_cases <- list(
  cats = first_step(lm(Hwt ~ Bwt, MASS::cats), "log\\(Hwt", TRUE),
  cabbages = first_step(lm(VitC ~ Cult + Date + HeadWt, MASS::cabbages)),
  wtloss = first_step(lm(Weight ~ Days, MASS::wtloss), "Days\\^2|ns\\(Days|log\\(Weight|1/Weight|sqrt\\(Days"),
  GAGurine = first_step(lm(GAG ~ Age, MASS::GAGurine), "log\\(GAG|(ns|sqrt|log|log1p)\\(Age"),
  steam = first_step(lm(Press ~ Temp, MASS::steam), "(log|sqrt)\\(Press|Temp\\^2|ns\\(Temp"),
  InsectSprays = first_step(lm(count ~ spray, InsectSprays), "sqrt\\(count|poisson|glm.nb", TRUE),
  chickwts = first_step(lm(weight ~ feed, chickwts)),
  Leinhardt = first_step(lm(infant ~ income, carData::Leinhardt), "log\\((infant|income)"),
  Ornstein = first_step(
    glm(interlocks ~ assets + nation + sector, poisson, carData::Ornstein), paste0(more_spread, "|log\\(assets")
  ),
  Journals = first_step(lm(subs ~ I(price / citations), data_of("Journals", "AER")), "log\\("),
  HousePrices = first_step(
    lm(price ~ lotsize + bedrooms + bathrooms + stories, data_of("HousePrices", "AER")), "log\\((price|lotsize)"
  ),
  telef = first_step(lm(Calls ~ Year, robustbase::telef), rows = 15:20),
  delivery = first_step(lm(delTime ~ n.prod + distance, robustbase::delivery), rows = 9),
  menarche = first_step(glm(cbind(Menarche, Total - Menarche) ~ Age, binomial, MASS::menarche), "probit|Age\\)", TRUE),
  snails = first_step(glm(cbind(Deaths, N - Deaths) ~ Species + Exposure + Rel.Hum + Temp, binomial, MASS::snails),
    "Exposure\\^2|\\(Exposure", TRUE
  ),
  prussian = first_step(glm(y ~ corp, poisson, pscl::prussian)),
  Penicillin = first_step(lme4::lmer(diameter ~ 1 + (1 | plate) + (1 | sample), lme4::Penicillin)),
  ergoStool = first_step(lme4::lmer(effort ~ Type + (1 | Subject), as.data.frame(nlme::ergoStool))),
  Oxboys = first_step(
    lme4::lmer(height ~ age + (1 | Subject), as.data.frame(nlme::Oxboys)), "age \\|+ Subject", order_by = NULL
  ),
  BodyWeight = first_step(
    lme4::lmer(weight ~ Time + Diet + (1 | Rat), as.data.frame(nlme::BodyWeight)), "Time.* \\|+ Rat|Time [*:] ?Diet",
    order_by = NULL
  ),
  Soybean = first_step(
    lme4::lmer(weight ~ Time + (1 | Plot), as.data.frame(nlme::Soybean)), "(log|sqrt)\\(weight|Time\\^2|ns\\(Time",
    order_by = NULL
  ),
  Sitka = first_step(
    lme4::lmer(size ~ Time + treat + (1 | tree), MASS::Sitka), "Time\\^2|(ns|log)\\(Time|Time.* \\|+ tree",
    order_by = NULL
  ),
  Pixel = first_step(
    lme4::lmer(pixel ~ day + (1 | Dog / Side), as.data.frame(nlme::Pixel)), "day\\^2|ns\\(day|day \\|+ Dog",
    order_by = NULL
  ),
  Owls = first_step(
    lme4::glmer(SiblingNegotiation ~ FoodTreatment + offset(logBroodSize) + (1 | Nest), glmmTMB::Owls, poisson),
    paste0(more_spread, "|ziformula")
  ),
  Arabidopsis = first_step(
    lme4::glmer(total.fruits ~ factor(nutrient) + amd + (1 | popu), lme4::Arabidopsis, poisson), more_spread
  ),
  ethanol = first_step(
    mgcv::gam(NOx ~ s(E) + C, data = lattice::ethanol), "by = C|ti\\(|(log|sqrt)\\(NOx"
  ),
  `GAGurine, smooth` = first_step(mgcv::gam(GAG ~ s(Age), data = MASS::GAGurine), "log\\(GAG"),
  discoveries = first_step(
    mgcv::gam(n ~ s(year), poisson, data.frame(n = c(discoveries), year = 1860:1959)), more_spread, TRUE
  ),
  NMES1988 = first_step(
    pscl::hurdle(visits ~ health + chronic + insurance, data_of("NMES1988", "AER")[1:1000, ]), "negbin"
  ),
  RecreationDemand = first_step(
    pscl::zeroinfl(trips ~ quality + ski + costS + costH | quality, data_of("RecreationDemand", "AER")), "negbin"
  )
)

# A row like those of `describe_cases()`.
describe_first_step <- function(name) {
  case <- first_step_cases[[name]]
  fit <- suppressMessages(eval(case$fit))
  faults <- suppressWarnings(find_faults(fit, order_by = case$order_by, nsim = 399, seed = 1))
  code <- gsub("\\s+", " ", paste(faults$recommended$code, collapse = " "))
  is_right <- if (is.null(faults$recommended)) case$may_stay else !is.null(case$step) && grepl(case$step, code)
  data.frame(
    set = "first step", case = name, holds = is_right && all(case$rows %in% faults$suspects$row),
    suspects = toString(faults$suspects$row), steps = toString(faults$recommended$advice),
    columns = toString(faults$questions$column), cautions = length(faults$cautions)
  )
}
