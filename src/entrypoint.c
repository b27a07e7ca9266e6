#include <setjmp.h>
#define R_NO_REMAP
#include <Rinternals.h>
#include <R_ext/Rdynload.h>

void R_init_combitest_extendr(DllInfo *dll);

// A jump out of a tick, held until the Rust frames beneath it have gone.
static SEXP continuation;
static int has_jump;

// R looks for this name when it loads the library; extendr registers the routines.
void R_init_combitest(DllInfo *dll) {
  continuation = R_MakeUnwindCont();
  R_PreserveObject(continuation);
  R_init_combitest_extendr(dll);
}

struct tick {
  SEXP function;
  double done;
  int proceed;
};

static SEXP call_tick(void *data) {
  struct tick *tick = data;
  SEXP done = PROTECT(Rf_ScalarReal(tick->done));
  SEXP call = PROTECT(Rf_lang2(tick->function, done));
  tick->proceed = Rf_asLogical(Rf_eval(call, R_BaseEnv)) == TRUE;
  UNPROTECT(2);
  return R_NilValue;
}

static void stop_jump(void *barrier, Rboolean is_jump) {
  if (is_jump) longjmp(*(jmp_buf *)barrier, 1);
}

// Whether an R function of the share done returns TRUE. It runs under the caller's condition handlers,
// which R_tryEval() would hide, and any jump out of it is held.
int combitest_tick(SEXP function, double done) {
  struct tick tick = {function, done, 0};
  jmp_buf barrier;
  if (setjmp(barrier)) {
    has_jump = 1;
    return 0;
  }
  R_UnwindProtect(call_tick, &tick, stop_jump, &barrier, continuation);
  return tick.proceed;
}

void combitest_resume(void) {
  if (has_jump) {
    has_jump = 0;
    R_ContinueUnwind(continuation);
  }
}
