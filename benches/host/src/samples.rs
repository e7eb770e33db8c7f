//! Repeated measurements, and the tables that they make.

/// In the order of their first appearance.
#[derive(Default)]
pub struct Samples(Vec<([String; 3], Vec<f64>)>);

impl Samples {
    /// Records one measurement for a cell of a table.
    pub fn add(&mut self, table: &str, row: &str, column: &str, value: f64) {
        let key = [table, row, column].map(String::from);
        let index = self.0.iter().position(|(known, _)| *known == key).unwrap_or_else(|| {
            self.0.push((key, Vec::new()));
            self.0.len() - 1
        });
        self.0[index].1.push(value);
        self.0[index].1.sort_by(f64::total_cmp);
        if self.0.iter().map(|(_, values)| values.len()).sum::<usize>() % 20 == 0 {
            eprint!(".");
        }
    }

    fn sorted(&self, key: [&str; 3]) -> &[f64] {
        self.0.iter().find(|(known, _)| *known == key).map_or(&[], |(_, values)| values)
    }

    /// Panics if that cell has no measurement.
    pub fn median(&self, table: &str, row: &str, column: &str) -> f64 {
        let values = self.sorted([table, row, column]);
        values[values.len() / 2]
    }

    /// The distinct tables (`part` 0), rows (1) or columns (2).
    pub fn names(&self, table: Option<&str>, part: usize) -> Vec<&str> {
        let mut names = Vec::new();
        for (key, _) in self.0.iter().filter(|(key, _)| table.is_none_or(|table| key[0] == table)) {
            if !names.contains(&&*key[part]) {
                names.push(&*key[part]);
            }
        }
        names
    }

    /// Each cell is the median, with the lowest and the highest sample.
    pub fn print(&self) {
        eprintln!();
        for table in self.names(None, 0) {
            let columns = self.names(Some(table), 2);
            let line = |row: &str, cells: Vec<String>| {
                let cells: String = cells.iter().map(|cell| format!("{cell:<24}")).collect();
                println!("  {row:<18}{}", cells.trim_end());
            };
            println!("\n{table}");
            line("", columns.iter().map(|column| column.to_string()).collect());
            for row in self.names(Some(table), 1) {
                let cell = |column: &&str| match self.sorted([table, row, column]) {
                    [] => "-".into(),
                    all => format!(
                        "{} ({}..{})",
                        short(all[all.len() / 2]),
                        short(all[0]),
                        short(all[all.len() - 1])
                    ),
                };
                line(row, columns.iter().map(cell).collect());
            }
        }
        println!();
    }
}

/// About three significant digits.
pub fn short(value: f64) -> String {
    let (scale, suffix) = [(1e9, "G"), (1e6, "M"), (1e3, "k")]
        .into_iter()
        .find(|&(scale, _)| value >= scale)
        .unwrap_or((1.0, ""));
    let value = value / scale;
    let decimals = if value >= 100.0 || value.fract() == 0.0 {
        0
    } else if value >= 10.0 {
        1
    } else {
        2
    };
    format!("{value:.decimals$}{suffix}")
}

/// A time never fails the run.
pub fn print_target(what: &str, ratio: f64, must: f64, goal: f64) {
    let verdict = if ratio >= goal {
        "goal met"
    } else if ratio >= must {
        "target met"
    } else {
        "BELOW TARGET"
    };
    println!("{what}: {ratio:.2}x (target {must}x, goal {goal}x): {verdict}");
}
