# Text and factors as keys of a time order: dates in any layout, numbers, or plain labels.

# Numbers that sort as `key` should. The attribute "reading" says how text was read, if it was, and
# "time" has numbers that are also spaced as the key is, if that is known.
# A key that is not the last only groups the rows, so its plain labels keep their usual order.
text_key <- function(key, is_last) {
  labels <- if (is.factor(key)) levels(droplevels(key)) else sort(unique(key), method = "radix")
  fields <- label_fields(labels)
  readings <- date_readings(fields)
  has_own_order <- is.ordered(key) || (is.factor(key) && !is_alphabetical(labels))
  at <- match(key, labels)
  if (has_own_order && length(readings) == 0L && !are_years(labels)) {
    return(structure(at, time = counter_in(fields)[at]))
  }
  readings <- c(readings, number_reading(labels, is_date = length(readings) > 0L))
  if (length(readings) == 0L) readings <- calendar_reading(fields) %||% label_reading(labels, fields, is_last)
  # A factor's own order settles which of several readings is meant.
  is_confirmed <- has_own_order & !vapply(readings, is.unsorted, NA)
  reading <- only_reading(if (any(is_confirmed)) readings[is_confirmed][1L] else readings, labels)
  time <- attr(reading[[1L]], "time") %||% counter_in(fields)
  structure(reading[[1L]][at], reading = names(reading), time = time[at])
}

are_years <- function(labels) all(grepl("^(1[0-9]|20)[0-9]{2}[0-9.]*$", labels))

# Digits that spell a date are not a number too, but "2019.1" may be.
number_reading <- function(labels, is_date) {
  numbers <- suppressWarnings(as.double(labels))
  if (!anyNA(numbers) && !anyDuplicated(numbers) && !(is_date && all(grepl("^[0-9]+$", labels)))) {
    list(numbers = structure(rank(numbers), time = numbers))
  }
}

# The number in labels that differ in nothing else, such as "wave 1" and "wave 3".
counter_in <- function(fields) {
  varying <- fields[roles_of(fields) != "filler"]
  if (identical(roles_of(varying), "number")) c(varying[[1L]])
}

only_reading <- function(readings, labels) {
  # Of readings that agree on the order, the one with the fewest steps is meant: 01/02 and 01/03 are months.
  steps <- function(reading) {
    time <- sort(attr(reading, "time") %||% reading)
    diff(range(time)) / min(diff(time), Inf)
  }
  readings <- readings[order(vapply(readings, steps, 0))]
  readings <- readings[!duplicated(lapply(readings, c))]
  if (length(readings) > 1L) {
    abort(
      "ambiguous_order",
      sprintf(
        "`order_by` has values, such as %s, that can be read as %s.", quoted(labels[length(labels)]),
        paste(names(readings), collapse = " or as ")
      ),
      "Convert it with `as.Date(, format =)`."
    )
  }
  readings
}

is_alphabetical <- function(labels) !is.unsorted(labels) || identical(labels, sort(labels, method = "radix"))

# Dates without separators, in three parts: 201901 or 20190131; 012019; and 01312019 or 31012019. Stored as
# numbers, they have lost any first zero.
date_codes <- c(
  "^([12][09][0-9]{2})(0[1-9]|1[0-2])([0-3][0-9]|)$", "^(0?[1-9]|1[0-2])([12][09][0-9]{2})()$",
  "^([0-3]?[0-9])([0-3][0-9])([12][09][0-9]{2})$"
)

date_code_of <- function(labels) Find(function(code) all(grepl(code, labels)), date_codes)

is_date_code <- function(key) {
  is_plausible <- is.numeric(key) && are_whole(key) && min(key) > 1e4 && max(key) < 1e8
  # Within one run of the last four digits, numbers are a count as much as a date.
  is_plausible && (min(key) > 1e5 || diff(range(key)) > 1000) && !is.null(date_code_of(sprintf("%.0f", unique(key))))
}

# The numbers and words of the labels, as a list with a vector for each position. Names of months
# become numbers with the `role` "month". NULL unless all the labels have the same layout.
label_fields <- function(labels) {
  labels <- tolower(trimws(labels))
  code <- date_code_of(labels)
  if (!is.null(code)) labels <- sub(code, "\\1/\\2/\\3", labels)
  parts <- strsplit(trimws(gsub("([0-9]+|[[:alpha:]]+)|.", "\\1 ", labels)), " +")
  if (length(unique(lengths(parts))) != 1L) {
    return(NULL)
  }
  parts <- matrix(unlist(parts), length(labels), byrow = TRUE)
  fields <- lapply(seq_len(ncol(parts)), function(j) read_field(parts[, j]))
  structure(fields, has_slash = all(grepl("/", labels, fixed = TRUE)))
}

read_field <- function(text) {
  field <- function(values, role) structure(values, role = role)
  if (all(grepl("^[0-9]+$", text))) {
    return(structure(as.double(text), role = "number", digits = max(nchar(text))))
  }
  # The names in English, and in the language of the session.
  among <- function(english, dates, formats) {
    names <- c(english, substr(english, 1L, 3L), format(dates, formats[1L]), format(dates, formats[2L]))
    (match(text, tolower(sub(".", "", names, fixed = TRUE))) - 1L) %% length(english) + 1L
  }
  text[text == "sept"] <- "sep"
  months <- among(month.name, ISOdate(2001, 1:12, 1), c("%B", "%b"))
  week <- c("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
  days <- among(week, ISOdate(2001, 1, 1:7), c("%A", "%a"))
  if (!anyNA(months)) {
    field(months, "month")
  } else if (!anyNA(days)) {
    field(days, "weekday")
  } else if (all(text %in% c("am", "pm"))) {
    field(text == "pm", "half_day")
  } else if (all(text == text[1L]) || all(text %in% c("st", "nd", "rd", "th"))) {
    field(text, "filler")
  } else {
    field(text, "word")
  }
}

roles_of <- function(fields) vapply(fields, attr, "", "role")

# The layouts of a date. Its second field may be any part of the year, such as a quarter or a week.
date_layouts <- list(
  c("year", "month", "day"), c("month", "day", "year"), c("day", "month", "year"),
  c("year", "period"), c("period", "year"), c("month", "day"), c("day", "month")
)

# The labels' ranks under each layout that fits them. Later fields are the time of day.
date_readings <- function(fields) {
  roles <- roles_of(fields)
  if ("word" %in% roles) {
    return(list())
  }
  values <- fields[roles %in% c("number", "month")]
  fits <- function(layout) {
    length(values) >= length(layout) && all(mapply(can_be, values[seq_along(layout)], layout)) &&
      !"month" %in% roles_of(values[-seq_along(layout)])
  }
  layouts <- Filter(fits, date_layouts)
  # Two small numbers are as likely to be a label, such as block 1, plot 2.
  is_dated <- isTRUE(attr(fields, "has_slash")) || "month" %in% roles || any(vapply(values, is_full_year, NA))
  layouts <- layouts[lengths(layouts) == max(0L, lengths(layouts)) & (is_dated | lengths(layouts) == 3L)]
  names(layouts) <- vapply(layouts, paste, "", collapse = "/")
  lapply(layouts, function(layout) {
    date <- stats::setNames(values[seq_along(layout)], layout)
    date$year <- if (!is.null(date$year)) with_century(date$year)
    clock <- on_24_hours(values[-seq_along(layout)], fields[roles == "half_day"])
    ranks <- joint_rank(c(date[intersect(c("year", "period", "month", "day"), layout)], clock))
    structure(ranks, time = date_time(lapply(date, c), clock))
  })
}

date_time <- function(date, clock) {
  if (!is.null(date$period)) {
    return(period_time(date$year, date$period))
  }
  year <- date$year %||% if (any(date$month == 2 & date$day == 29)) 2000 else 2001
  parts_of_day <- Map(`/`, utils::head(clock, 3L), c(24, 1440, 86400)[seq_len(min(length(clock), 3L))])
  plain(as.Date(ISOdate(year, date$month, 1))) + date$day + c(Reduce(`+`, parts_of_day, 0))
}

is_full_year <- function(field) identical(attr(field, "digits"), 4L) && all(field >= 1000 & field < 3000)

can_be <- function(field, part) {
  if (attr(field, "role") == "month") {
    return(part %in% c("month", "period"))
  }
  switch(part,
    year = is_full_year(field) || attr(field, "digits") == 2L,
    month = all(field %in% 1:12),
    day = all(field %in% 1:31),
    period = all(field %in% 0:366)
  )
}

# Two-digit years start after their longest gap, so that 99 comes before 00.
with_century <- function(years) {
  seen <- sort(unique(years))
  if (seen[1L] >= 100) {
    return(years)
  }
  first <- seen[which.max(diff(c(seen[length(seen)] - 100, seen)))]
  first + (years - first) %% 100 + if (first < 50) 2000 else 1900
}

on_24_hours <- function(clock, half_day) {
  if (length(clock) > 0L && length(half_day) > 0L) clock[[1L]] <- clock[[1L]] %% 12 + 12 * half_day[[1L]]
  clock
}

# Names of months or weekdays, or times of day, without a date.
calendar_reading <- function(fields) {
  roles <- roles_of(fields)
  known <- fields[roles %in% c("number", "month", "weekday")]
  if (!"word" %in% roles && any(roles %in% c("month", "weekday", "half_day")) && length(known) > 0L) {
    list("the calendar or the clock" = joint_rank(on_24_hours(known, fields[roles == "half_day"])))
  }
}

label_reading <- function(labels, fields, is_last) {
  if (!is_last) {
    return(list("labels in alphabetical order" = seq_along(labels)))
  }
  words <- match("word", roles_of(fields))
  if (!is.na(words) && length(unique(fields[[words]])) <= 12L && any(vapply(fields[-(1:words)], is_full_year, NA))) {
    warn(
      "text_order", sprintf("`order_by` is text, such as %s, and is sorted by its words first.", quoted(labels[1L])),
      "If those are seasons or months, convert it to dates or numbers."
    )
  }
  # Padding makes "t9" come before "t10".
  padded <- gsub("0*([0-9]{20})", "\\1", gsub("([0-9]+)", paste0(strrep("0", 20L), "\\1"), labels))
  ranks <- if (any(grepl("[0-9]", labels))) joint_rank(list(padded)) else seq_along(labels)
  list("labels in alphabetical order, with numbers by their value" = ranks)
}

# For half years, quarters and months. Weeks and days are not as many in every year.
period_time <- function(year, period) {
  if (all(period %in% 1:12)) year * (if (max(period) > 4) 12 else max(period)) + period
}
