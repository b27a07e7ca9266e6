# The two questions that the package asks. Which package made a fit? Only `fit-<package>.R` knows, through the first
# group of generics. Which family of model is it? Only `family-<name>*.R` knows, through the second.

# The fit as a record from `new_reading()`, or a classed refusal. `input` is from `new_input()`.
read_fit <- function(fit, input) UseMethod("read_fit")

# The `call` after one of the edits in advice-edits.R, or NULL if the fit's package cannot express that.
edit_call <- function(fit, call, edit) UseMethod("edit_call")

# Optional: the positions `at` which the `data` hold the fit's rows, and their `total` of rows. NULL if the data are
# gone, or their response is no longer the fit's.
locate_rows <- function(reading, data) UseMethod("locate_rows", reading$fit)

# Optional: the `call` that gives the `robust` covariance of the fit that is called `name`, and any `factor` by which
# that differs from ours.
covariance_call <- function(fit, robust, design, name) UseMethod("covariance_call")

# Optional: the fit as a `refittable()`. A method of `as_refittable()` in this package would hide a user's own.
default_refittable <- function(x) UseMethod("default_refittable")

# The design with its family's own parts and estimates, which must reproduce the fit. It may set `has_aspects`.
estimate <- function(design) UseMethod("estimate")

# Calls `core_fit()` with the model's numbers, and words its failures. May add `estimates`, a `redraw_limit`, a `law`
# to draw from in place of the user's, the rough `cost` of a draw beside one of least squares, `draws`: its own default
# `nsim` and `most`, whether it `is_scored_apart`, and a `sample_reader`. That makes a function from an exported sample
# to the arguments of a custom statistic, with the residuals' `scale` as an attribute.
null_model <- function(design, requests, errors) UseMethod("null_model")

# What a result says of its assumptions: `exact`, `notes` and any fields of the family's own, such as its default
# combiner, `combine`, and that combiner's `weights`.
describe_model <- function(design, battery, errors) UseMethod("describe_model")

# The diagnostics, or their names, that run when the user gives none.
default_tests <- function(design) UseMethod("default_tests")

# Optional: a diagnostic as a list of those that it stands for in this design, with any settings from the design.
adapt_test <- function(design, test) UseMethod("adapt_test")

# The named `aspects`, each from `new_aspect()`, with the result's `method`, `notes` and what was `allowed` for, in
# words. `asked` is from `new_request()`. For a second look, it may also have the positions of rows to be `left_out`,
# and fewer `knots`. Unless it `has_pictures`, none is drawn.
list_aspects <- function(design, asked) UseMethod("list_aspects")

# The weighted regression that the fit is or approximates, from `new_regression()`.
working_fit <- function(design) UseMethod("working_fit")

# The rivals worth trying at one of the `advice_stages`, from `new_offer()`, or NULL. advice.R describes the `case`.
offer_rivals <- function(design, stage, case) UseMethod("offer_rivals")

# A function of a rival and its trial that gives each row's share in their cost, without the rows `out`.
judge <- function(design, case, out) UseMethod("judge")

# The remedy for an `aspect` that no step mends, or NULL for the general one.
lasting_remedy <- function(design, aspect, case) UseMethod("lasting_remedy")
