# Classed errors, warnings and messages, reported against the function that the user called.

abort <- function(cause, message, hint = NULL, parent = NULL) {
  rlang::abort(
    c(message, i = hint),
    class = c(paste0("combitest_error_", cause), "combitest_error"),
    call = user_call(),
    parent = parent
  )
}

warn <- function(cause, message, hint = NULL) {
  classes <- c(paste0("combitest_warning_", cause), "combitest_warning")
  rlang::warn(c(message, i = hint), class = classes)
}

inform <- function(cause, message) {
  rlang::inform(message, class = c(paste0("combitest_message_", cause), "combitest_message"))
}

# The innermost exported function that was called from outside the package.
user_call <- function() {
  namespace <- topenv()
  exported <- mget(getNamespaceExports(namespace), namespace, ifnotfound = list(NULL))
  frames <- sys.frames()
  parents <- sys.parents()
  for (i in rev(seq_along(frames))) {
    is_inside <- parents[i] > 0 && identical(topenv(environment(sys.function(parents[i]))), namespace)
    if (!is_inside && any(vapply(exported, identical, NA, sys.function(i)))) {
      return(sys.call(i))
    }
  }
  NULL
}

ticked <- function(names) toString(paste0("`", names, "`"))

quoted <- function(names) toString(paste0("\"", names, "\""))

counted <- function(count, noun) paste(whole(count), if (count == 1) noun else paste0(noun, "s"))

whole <- function(count) format(count, big.mark = ",", scientific = count >= 1e15, trim = TRUE)

# What arrived, for the end of an error message.
described <- function(value) {
  if (is.null(value)) {
    "NULL"
  } else if (is.atomic(value) && !is.object(value) && length(value) %in% 1:4) {
    deparse1(as.vector(if (is.integer(value)) value + 0 else value))
  } else if (is.object(value) || !is.vector(value)) {
    sprintf("an object of class <%s>", class(value)[1L])
  } else {
    sprintf("a %s of length %d", if (is.list(value)) "list" else "vector", length(value))
  }
}

# A hint that names the nearest choice, or all of them when none is near.
suggest <- function(name, choices, quote = quoted) {
  if (length(choices) == 0L) {
    return(NULL)
  }
  distance <- drop(utils::adist(name, choices, ignore.case = TRUE))
  is_near <- distance <= max(2, nchar(name) / 3) | startsWith(choices, name)
  if (any(is_near)) {
    sprintf("Did you mean %s?", quote(choices[is_near][which.min(distance[is_near])]))
  } else {
    sprintf("Choose from %s.", quote(utils::head(choices, 30L)))
  }
}

# The `value` of `code`, and the warnings and messages that it would have shown, as `conditions`.
# With `is_own`, those from other packages pass.
holding_conditions <- function(code, is_own = FALSE) {
  held <- new.env(parent = emptyenv())
  hold <- function(condition) {
    if (!is_own || inherits(condition, c("combitest_warning", "combitest_message"))) {
      held$conditions <- c(held$conditions, list(condition))
      tryInvokeRestart(if (inherits(condition, "warning")) "muffleWarning" else "muffleMessage")
    }
  }
  value <- withCallingHandlers(code, warning = hold, message = hold)
  list(value = value, conditions = held$conditions)
}

release_conditions <- function(held) {
  for (condition in held$conditions) rlang::cnd_signal(condition)
}

# The text of the first condition of this class, or NULL.
first_text <- function(conditions, class) {
  first <- Find(function(condition) inherits(condition, class), conditions)
  if (!is.null(first)) trimws(conditionMessage(first))
}

# Two digits, or three for a ratio that would read as 1.
two_digits <- function(value) format(signif(value, 2L + isTRUE(value > 1 && value < 1.1)), scientific = FALSE)

# The value of a user's code, or NULL if it fails.
silently <- function(code) {
  tryCatch(suppressMessages(suppressWarnings(code)), error = function(error) NULL)
}

# The value of `code`, or NULL if the package refuses its input. Other failures must not pass for that.
unless_refused <- function(code) {
  tryCatch(holding_conditions(code)$value, combitest_error = function(error) {
    if (inherits(error, paste0("combitest_error_", c("interrupted", "memory", "internal")))) stop(error)
  })
}

plug_in_hint <- paste(
  "Any model that can be simulated and refitted can be plugged in: see ?refittable.",
  "For draws of your own statistics, use `null_sample()`."
)

refuse_variant <- function(model, feature) {
  abort("unsupported_model", sprintf("%s with %s cannot be tested here.", model, feature), plug_in_hint)
}

# Refuses the first of the `features` that the fit has.
refuse_features <- function(model, features) {
  if (any(features)) refuse_variant(model, names(which(features))[1L])
}
