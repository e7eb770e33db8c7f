//! Read cost against write rate, as SVG.

/// The library's five come first, and are drawn solid.
const COLOURS: [&str; 11] = [
    "#56b4e9", "#0072b2", "#009e73", "#000000", "#7b3294", "#b8a000", "#d55e00", "#cc79a7",
    "#8c564b", "#e69f00", "#555555",
];
const OURS: usize = 5;

const LEFT: f64 = 70.0;
const RIGHT: f64 = 560.0;
const TOP: f64 = 45.0;
const BOTTOM: f64 = 370.0;

/// Each line has a time in nanoseconds for each of `rates`.
pub fn svg(rates: &[String], lines: &[(&str, Vec<f64>)]) -> String {
    let decades = || lines.iter().flat_map(|(_, times)| times).map(|time| time.log10());
    let (low, high) =
        (decades().fold(f64::MAX, f64::min).floor(), decades().fold(f64::MIN, f64::max).ceil());
    let x = |index: usize| LEFT + (RIGHT - LEFT) * index as f64 / (rates.len() - 1) as f64;
    let y = |time: f64| BOTTOM - (BOTTOM - TOP) * (time.log10() - low) / (high - low);
    let text = |x: f64, y: f64, anchor: &str, text: &str| {
        format!("<text x='{x:.0}' y='{y:.0}' text-anchor='{anchor}'>{text}</text>\n")
    };

    let mut svg = String::from(
        "<svg xmlns='http://www.w3.org/2000/svg' width='740' height='425' font-family='sans-serif' font-size='13'>\n\
         <rect width='740' height='425' fill='white'/>\n",
    );
    svg += &text(
        LEFT,
        24.0,
        "start",
        "Time for one read on the host, as the write rate rises (lower is better)",
    );
    svg +=
        &text((LEFT + RIGHT) / 2.0, BOTTOM + 42.0, "middle", "writes a second asked of the writer");
    for time in (low as i32..=high as i32).map(|decade| 10_f64.powi(decade)) {
        svg += &format!("<path d='M{LEFT} {:.0}H{RIGHT}' stroke='#ddd'/>\n", y(time));
        svg += &text(LEFT - 8.0, y(time) + 4.0, "end", &format!("{time} ns"));
    }
    for (index, rate) in rates.iter().enumerate() {
        svg += &text(x(index), BOTTOM + 20.0, "middle", rate);
    }
    for (number, ((name, times), colour)) in lines.iter().zip(COLOURS).enumerate() {
        let style = if number < OURS {
            "stroke-width='3'"
        } else {
            "stroke-width='1.5' stroke-dasharray='6 3'"
        };
        let points: Vec<_> = times
            .iter()
            .enumerate()
            .map(|(index, &time)| format!("{:.0} {:.0}", x(index), y(time)))
            .collect();
        let legend = TOP + 10.0 + 22.0 * number as f64;
        let path = format!("M{} M{} {legend}h28", points.join("L"), RIGHT + 20.0);
        svg += &format!("<path d='{path}' fill='none' stroke='{colour}' {style}/>\n");
        svg += &text(RIGHT + 56.0, legend + 4.0, "start", name);
    }
    svg + "</svg>\n"
}
