# Small calls gain nothing from a second thread. The tests of threads ask for their own.
withr::local_options(cli.progress_show_after = Inf, combitest.threads = 1, .local_envir = teardown_env())
