//! Round numbers along an axis or a colour bar.

/// A round step that divides an interval into about `count` parts.
pub(super) fn step([low, high]: [f64; 2], count: f64) -> f64 {
    let least = (high - low) / count.max(2.0);
    let decade = 10f64.powf(least.log10().floor());
    decade * [1.0, 2.0, 5.0].into_iter().find(|factor| factor * decade >= 0.75 * least).unwrap_or(10.0)
}

/// The multiples of that step in the interval, each with a label that tells it from its neighbours.
pub(super) fn ticks([low, high]: [f64; 2], count: f64) -> Vec<(f64, String)> {
    const SLACK: f64 = 1e-6;
    let step = step([low, high], count);
    let exponent = |x: f64| (x.log10() + SLACK).floor() as i32;
    let (last_digit, first_digit) = (exponent(step), exponent(low.abs().max(high.abs())));
    let label = |value: f64| match first_digit {
        -3..=4 => format!("{value:.*}", (-last_digit).max(0) as usize),
        _ if value == 0.0 => "0".to_owned(),
        _ => format!("{value:.*e}", first_digit.saturating_sub(last_digit).clamp(0, 16) as usize),
    };
    let first = (low / step - SLACK).ceil();
    let values = (0..2 * count as u32 + 4).map(|k| (first + f64::from(k)) * step);
    values.take_while(|&value| value <= high + SLACK * step).map(|value| (value, label(value))).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn labels_are_round_and_distinct_at_any_scale() {
        let labels = |low, high| ticks([low, high], 4.0).into_iter().map(|tick| tick.1).collect::<Vec<_>>();
        assert_eq!(labels(-0.1, 0.3), ["-0.1", "0.0", "0.1", "0.2", "0.3"]);
        assert_eq!(labels(0.0, 7e-9), ["0", "2e-9", "4e-9", "6e-9"]);
        assert_eq!(labels(1000.0, 1000.02), ["1000.000", "1000.005", "1000.010", "1000.015", "1000.020"]);
    }
}
