//! Values that are not tests: whole samples for the caller's own statistics, and plotted summaries.

use super::{deviance, OfRefit};
use crate::diagnostics::{Context, Prepared};
use crate::numeric::bins::{bin_numbers, bin_sizes, bins_by_side};
use crate::numeric::kernels::rescale;
use crate::numeric::{take, Lanes};
use crate::{Error, Limit, Output, Tail};

/// The Pearson residuals, then the total means, then the total responses.
pub fn prepare_sample(context: &Context) -> Prepared {
    let rows = context.design.rows();
    let export = OfRefit::new(Vec::new(), move |_, refit, _, out| {
        for (out, values) in
            out.chunks_exact_mut(rows)
                .zip([refit.standardised, refit.mean, refit.y])
        {
            out.copy_from_slice(values);
        }
        rescale(&mut out[..rows], refit.rms, Lanes::ZERO);
        Ok(None)
    });
    OfRefit {
        width: 3 * rows,
        ..export
    }
    .prepared()
}

/// A summary `of` the sample in bins of the `axis`, on each `side`. Reports each row's `bin`.
pub fn prepare_picture(context: &Context) -> Prepared {
    let (axis, side) = (
        context.settings.numbers("axis")?,
        context.settings.numbers("side")?,
    );
    Error::unless(
        [axis.len(), side.len()] == [context.design.rows(); 2],
        "an axis value and a side for each row",
    )?;
    let bins = bins_by_side(axis, side);
    let (sizes, numbers) = (bin_sizes(&bins), bin_numbers(&bins));
    let of = context.settings.text("of")?.to_owned();
    let value: fn(f64, f64, f64) -> f64 = match of.as_str() {
        "residual" => |_, pearson, _| pearson,
        "square" => |_, pearson, _| pearson * pearson,
        "zero" => |y, _, _| f64::from(y == 0.0),
        "cube" => |_, _, deviance| deviance.powi(3),
        "largest" => |_, _, deviance| deviance.abs(),
        _ => return Err(Error::unknown("summary", &of)),
    };
    let is_largest = of == "largest";
    let outputs = vec![Output::new(Tail::Both, Limit::Unknown); sizes.len()];
    OfRefit::new(outputs, move |_, refit, scratch, out| {
        let [deviances] = take(scratch, [bins.len()]);
        deviance::residuals(refit, deviances);
        out.fill(Lanes::ZERO);
        for (t, &bin) in bins.iter().enumerate() {
            let pearson = refit.standardised[t] * refit.rms;
            let own = Lanes::from_fn(|lane| {
                value(refit.y[t].0[lane], pearson.0[lane], deviances[t].0[lane])
            });
            out[bin] = if is_largest {
                out[bin].max(own)
            } else {
                out[bin] + own / sizes[bin]
            };
        }
        Ok(Some(0))
    })
    .described(move |_| vec![("bin", numbers.clone())])
    .prepared()
}
