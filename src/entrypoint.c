// R looks for this name when it loads the library; extendr registers the routines.
#include <R_ext/Rdynload.h>

void R_init_combitest_extendr(DllInfo *dll);

void R_init_combitest(DllInfo *dll) { R_init_combitest_extendr(dll); }
