//! Runs the comparisons. A wrong output ends the run with a panic; a missed target is only reported.

#![forbid(unsafe_code)]

mod options;

use std::io::ErrorKind;
use std::path::Path;
use std::process::ExitCode;
use std::{env, fs};

use hierec_peers::bench::{BATCH, Bench, Heat, MEMORY};
use hierec_peers::layout::{Layout, parse_len};
use hierec_peers::native::hierec::{self, Code};
use hierec_peers::race::Effort;
use hierec_peers::report::{Machine, Measured, Swept, chart, curves, markdown, text};
use hierec_peers::sweep;
use hierec_peers::table::{self, Row};
use hierec_peers::work::encode::Field;
use hierec_peers::work::{curve, growth};
use options::{Options, USAGE, choose};

type Result<T = ()> = std::result::Result<T, String>;

fn main() -> ExitCode {
    match Options::parse(env::args().skip(1)).and_then(|options| run(&options)) {
        Ok(()) => ExitCode::SUCCESS,
        Err(message) => {
            eprintln!("{message}");
            ExitCode::from(2)
        }
    }
}

fn run(options: &Options) -> Result {
    let machine = Machine::new(hierec::kernel_and_profile()?);
    match options.command.as_str() {
        "table" => {
            let rows = table::rows().into_iter().filter(|row| options.selects(&row.id));
            run_table(options, &machine, rows.collect())
        }
        "encode" => run_table(options, &machine, vec![own_row(&options.words, Field::Everyone)?]),
        "profiles" => run_table(options, &machine, vec![own_row(&options.words, Field::Profiles)?]),
        "sweep" => run_sweep(options, &machine),
        "help" | "--help" | "-h" => {
            println!("{USAGE}");
            Ok(())
        }
        other => Err(format!("unknown command {other}\n\n{USAGE}")),
    }
}

fn own_row(words: &[String], field: Field) -> Result<Row> {
    let (name, len, heat) = match words {
        [name, len] => (name, len, Heat::Hot),
        [name, len, heat] => (
            name,
            len,
            choose(
                heat,
                &[(Heat::Hot, "hot"), (Heat::Cold, "cold"), (Heat::Slots, "slots"), (Heat::ColdBatches, "batches")],
            )?,
        ),
        _ => return Err(USAGE.into()),
    };
    let layout = Layout::parse(name).ok_or(format!("{name} is not a layout such as 10+4, 2x6.2.1 or 6.2.1_10.4.2"))?;
    Code::try_new(&layout)?;
    let most = MEMORY / layout.shard_count() / if heat == Heat::ColdBatches { BATCH } else { 1 };
    let most = most.min(i32::MAX as usize);
    let len = parse_len(len)
        .filter(|len| (512..=most).contains(len))
        .ok_or(format!("{len} is not a length from 512 to {most}"))?;
    Ok(Row::encode(name, layout, (len, heat), field, 1.0))
}

/// Lists `ids` if that was asked for; else prints the machine and prepares to measure.
fn start(options: &Options, machine: &Machine, ids: &[&str], effort: Effort) -> Result<Option<Bench>> {
    if ids.is_empty() {
        return Err("no case matches; --list without a filter shows them all".into());
    }
    if options.list {
        println!("{}", ids.join("\n"));
        return Ok(None);
    }
    println!("{}", machine.line);
    let mut bench = Bench::new(Effort { spin: options.spin, ..effort });
    bench.placement = options.placement.unwrap_or(bench.placement);
    bench.stores = options.stores.unwrap_or(bench.stores);
    Ok(Some(bench))
}

fn run_table(options: &Options, machine: &Machine, rows: Vec<Row>) -> Result {
    let with_curves = options.command == "table" && options.selects("curves");
    let ids: Vec<&str> = rows.iter().map(|row| &*row.id).chain(with_curves.then_some("curves")).collect();
    let effort = if options.quick { Effort::QUICK } else { Effort::FULL };
    let Some(bench) = start(options, machine, &ids, effort)? else { return Ok(()) };
    println!("{}", text::heading());
    let measure = |row: Row| {
        let outcome = (row.measure)(&bench);
        (row, outcome)
    };
    let rows: Vec<Measured> = rows.into_iter().map(measure).inspect(|row| println!("{}", text::row(row))).collect();
    println!("{}{}", text::profiles(&rows), text::totals(&rows));
    let curves = if with_curves { curve::measure(&bench) } else { vec![] };
    print!("{}", text::curves(&curves));
    if let Some(docs) = &options.write {
        let Machine { line, stem } = machine;
        update_page(docs, stem, "table", &markdown::table(line, &rows))?;
        update_page(docs, stem, "profiles", &markdown::profiles(&rows))?;
        update_page(docs, stem, "noise", &markdown::noise(line, &rows, &curves))?;
        save(&docs.join(format!("{stem}.svg")), &chart::draw(line, &rows))?;
        save(&docs.join(format!("{stem}-noise.svg")), &curves::draw(line, &curves))?;
    }
    Ok(())
}

fn run_sweep(options: &Options, machine: &Machine) -> Result {
    let (mut cases, mut growths) = (sweep::cases(), sweep::growths());
    cases.retain(|case| options.selects(&case.id));
    growths.retain(|growth| options.selects(&growth.id));
    let ids: Vec<&str> = cases.iter().map(|case| &*case.id).chain(growths.iter().map(|growth| &*growth.id)).collect();
    let effort = if options.quick { Effort { rounds: 5, ..Effort::BRIEF } } else { Effort::BRIEF };
    let Some(mut bench) = start(options, machine, &ids, effort)? else { return Ok(()) };

    let swept: Vec<Swept> = (cases.iter())
        .map(|case| (case.id.clone(), case.measure(&mut bench)))
        .inspect(|case| {
            if options.all {
                println!("{}", text::case(case))
            }
        })
        .collect();
    if !swept.is_empty() {
        println!("{}", text::sweep(&swept, 25).join("\n"));
    }
    let factors: Vec<(String, f64)> = (growths.iter())
        .map(|case| (case.id.clone(), growth::tenfold(&bench, &case.layout, case.call, case.len)))
        .inspect(|factor| println!("{}", text::growth(factor)))
        .collect();
    options.write.as_ref().map_or(Ok(()), |docs| {
        update_page(docs, &machine.stem, "sweep", &markdown::sweep(&machine.line, &swept, &factors))
    })
}

fn update_page(docs: &Path, stem: &str, part: &str, body: &str) -> Result {
    let path = docs.join(format!("{stem}.md"));
    let page = match fs::read_to_string(&path) {
        Err(error) if error.kind() == ErrorKind::NotFound => markdown::blank(stem),
        page => page.map_err(|error| format!("{}: {error}", path.display()))?,
    };
    save(
        &path,
        &markdown::splice(&page, part, body)
            .ok_or(format!("{} has no {part}:begin and {part}:end comments", path.display()))?,
    )
}

fn save(path: &Path, contents: &str) -> Result {
    fs::write(path, contents).map_err(|error| format!("{}: {error}", path.display()))
}
