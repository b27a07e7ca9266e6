//! One statistic over several equations, by its smallest p-value (Dufour, Khalaf and Beaulieu,
//! equations 3.4 and 3.5). The equations share one limit, so that is the largest statistic.

use super::{Sample, Statistic};
use crate::numeric::Lanes;
use crate::{Details, Limit, Output, Result, Tail};

pub struct Largest {
    single: Box<dyn Statistic>,
    output: Output,
}

impl Largest {
    pub fn new(single: Box<dyn Statistic>, equations: usize) -> Self {
        let mut output = single.outputs().remove(0);
        output.maximum_of *= equations;
        if output.tail == Tail::Absolute {
            (output.tail, output.limit) = (Tail::Upper, Limit::AbsoluteNormal);
        }
        Self { single, output }
    }

    fn each(
        &self,
        sample: &Sample,
        scratch: &mut Vec<Lanes>,
        mut f: impl FnMut(Lanes),
    ) -> Result<()> {
        let mut value = [Lanes::NAN];
        for residuals in sample.residuals.chunks_exact(sample.rows) {
            self.single.evaluate(
                &Sample {
                    residuals,
                    ..*sample
                },
                scratch,
                &mut value,
            )?;
            f(value[0]);
        }
        Ok(())
    }
}

impl Statistic for Largest {
    fn outputs(&self) -> Vec<Output> {
        vec![self.output.clone()]
    }

    fn evaluate(&self, sample: &Sample, scratch: &mut Vec<Lanes>, out: &mut [Lanes]) -> Result<()> {
        let is_two_sided = self.output.limit == Limit::AbsoluteNormal;
        out[0] = Lanes::splat(f64::NEG_INFINITY);
        self.each(sample, scratch, |value| {
            out[0] = out[0].max(if is_two_sided {
                value.map(f64::abs)
            } else {
                value
            });
        })
    }

    fn details(&self, sample: &Sample, scratch: &mut Vec<Lanes>) -> Result<Details> {
        let mut values = Vec::new();
        self.each(sample, scratch, |value| values.push(value.0[0]))?;
        Ok(vec![("by_equation", values)])
    }
}
