//! `diascope messages`: a line, a tree, a row or an object for each message.

use foldhash::HashSet;

use super::failure::Failure;
use std::io::{self, Write};
use std::ops::ControlFlow;
use std::path::PathBuf;

use super::args::{Captures, Output};
use super::classic_pcap::FileFormat;
use super::passes::{GO_ON, Passes, Step};
use super::row_options::RowOption;
use super::saving;
use super::select::{SelectArgs, style};
use crate::diameter::dictionary::Dictionary;
use crate::filter::{Context, Needs};
use crate::inspect::{
    Columns, ItemReader, JsonMessage, Line, List, Packets, RowFormat, RowWriter, Secrets, Style,
    Summary, TimeFormat, TsharkJson, Viewer, detail_lines, hex_lines,
};
use crate::time::Window;

/// The columns of CSV and TSV where none are named.
const USUAL_FIELDS: [&str; 12] = [
    "frame.number",
    "frame.time_relative",
    "node.src",
    "node.dst",
    "command",
    "diameter.cmd.code",
    "diameter.applicationId",
    "diameter.Session-Id",
    "diameter.Result-Code",
    "diameter.Experimental-Result-Code",
    "diameter.resp_time",
    "finding",
];

/// One line for each message, or its AVPs, its bytes or chosen fields
#[derive(clap::Args)]
#[command(after_help = "Examples:
  diascope messages outage.pcap.gz -Y 'diameter.Result-Code == TOO_BUSY'
  diascope messages outage.pcap.gz -V --frame 1811
  diascope messages outage.pcap.gz -Y diameter.OC-OLR -e frame.number -e diameter.Origin-Host
  diascope messages outage.pcap.gz --subscriber 001010123456789 -w one.pcapng
  diascope -nr outage.pcap.gz -Y 'tcp.stream == 2' -T json -e diameter.Session-Id")]
pub struct Args {
    /// How to print the messages [default: table, or tsv with -e]
    #[arg(long, value_enum)]
    format: Option<Format>,
    /// Show each message's AVPs
    #[arg(short = 'V', long, conflicts_with = "fields")]
    tree: bool,
    /// Show each message's bytes
    #[arg(short = 'x', long, conflicts_with = "fields")]
    hex: bool,
    /// How the table shows time
    #[arg(short, long, value_enum, default_value_t, value_name = "FORMAT")]
    time: TimeFormat,
    /// Print this field, in a row for each message; may be repeated
    #[arg(short = 'e', long = "field", value_name = "FIELD")]
    fields: Vec<String>,
    /// As in tshark: rows of the -e fields, or JSON in its layouts
    #[arg(short = 'T', value_enum, value_name = "FORMAT", requires_if("fields", "fields"))]
    tshark_format: Option<TsharkFormat>,
    /// Print each message as soon as it is read, though it may then be out of time order
    #[arg(short = 'l', long)]
    line_buffered: bool,
    /// Set header=y|n, separator=, aggregator=, occurrence=f|l|a or quote=d|s|n for rows
    #[arg(short = 'E', value_name = "OPTION", value_parser = RowOption::parse)]
    row_options: Vec<RowOption>,
    /// Do not mask keys, passwords and authentication vectors
    #[arg(long)]
    show_secrets: bool,
    /// Save the messages' packets as pcapng, and print nothing. Secrets stay in them unless --anonymise
    #[arg(short, long, value_name = "FILE", conflicts_with_all = ["format", "tree", "hex", "fields", "output"])]
    write: Option<PathBuf>,
    /// The format of the saved file
    #[arg(short = 'F', value_enum, default_value_t, value_name = "FORMAT")]
    file_format: FileFormat,
    #[command(flatten)]
    output: Output,
    #[command(flatten)]
    captures: Captures,
    #[command(flatten)]
    select: SelectArgs,
}

#[derive(clap::ValueEnum, Clone, Copy, Debug, PartialEq, Eq)]
enum Format {
    Table,
    Jsonl,
    Csv,
    Tsv,
}

#[derive(clap::ValueEnum, Clone, Copy, Debug, PartialEq, Eq)]
enum TsharkFormat {
    Fields,
    Json,
    Ek,
    #[value(alias = "tabs")]
    Text,
}

enum Layout {
    Table,
    Objects,
    Rows(Columns, RowWriter),
    FieldObjects(Columns),
    Tshark(TsharkJson),
}

pub fn run(args: Args) -> Result<(), Failure> {
    let (mut config, window) = (args.captures.config()?, args.select.period.window()?);
    let dialect = config.settings.dialect.clone();
    let dictionary = args.select.dictionary(&dialect)?;
    let (filter, mut layout) = (args.select.filter(&dictionary)?, args.layout(&dictionary)?);
    config.settings.is_for_text = matches!(layout, Layout::Table);
    let needs = match &layout {
        Layout::Table => Needs::ANALYSIS | Needs::REQUEST,
        Layout::Objects => Needs::NOTHING,
        Layout::Rows(columns, _) | Layout::FieldObjects(columns) => columns.needs(),
        Layout::Tshark(json) => json.columns.needs(),
    };
    let mut viewer = Viewer::new(dictionary, filter, args.select.follow(), needs);
    let mut out =
        args.captures.destination(args.write.as_deref().or(args.output.output.as_deref()))?;
    let passes = Passes::prepare(&args.captures, config, &mut viewer, args.write.is_some())?;
    if args.write.is_some() {
        let packets = packets(&passes, &mut viewer, window, args.select.count)?;
        return args.file_format.save(out, |out| saving::save(&passes, &packets, out));
    }
    let style = style(&args.output, &out);
    let mut list = List::new(&viewer.annotations.nodes(), args.time, style.width);
    let mut reader = ItemReader::new(dialect);
    // The header waits here, so that a capture that cannot be opened prints nothing.
    let mut text = Vec::new();
    if let Layout::Rows(columns, rows) = &layout {
        rows.header(columns, &mut text)?;
    }
    let mut left = args.select.count;
    passes.list(&mut viewer, window, !args.line_buffered, |context| {
        match &mut layout {
            Layout::Table => {
                let line = list.line(&Summary::of(context, &mut reader), context.file);
                args.write_entry(line, context, style, &mut text)?;
            }
            Layout::Objects => args.object(context).write(&mut text)?,
            Layout::Rows(columns, rows) => rows.row(columns, context, &mut text),
            Layout::FieldObjects(columns) => columns.write_json(context, &mut text)?,
            Layout::Tshark(json) => json.write(context, &mut text)?,
        }
        out.write_all(&text)?;
        text.clear();
        if args.line_buffered {
            out.flush()?;
        }
        count_down(&mut left)
    })?;
    if let Layout::Tshark(json) = &layout {
        json.finish(&mut text);
    }

    out.write_all(&text)?;
    out.finish()
}

fn packets(
    passes: &Passes<'_>,
    viewer: &mut Viewer,
    window: Window,
    mut left: Option<u64>,
) -> Result<Packets, Failure> {
    let mut packets = Packets::default();
    packets.is_everything = left.is_none();
    let mut connections = HashSet::default();
    let events = passes.view_with_events(viewer, window, |view| {
        packets.pass(view.context.captured);
        packets.is_everything &= view.chosen;
        if !view.chosen {
            return GO_ON;
        }
        connections.insert(view.context.captured.sender.connection());
        packets.choose(view.context.captured, view.context.marks);
        count_down(&mut left)
    })?;
    // A close or a reset is why a request has no answer.
    events
        .frames(viewer.selects().then_some(&connections))
        .for_each(|frame| packets.add(frame, &[]));
    Ok(packets)
}

fn count_down(left: &mut Option<u64>) -> Step {
    *left = left.map(|left| left - 1);
    if *left == Some(0) { Ok(ControlFlow::Break(())) } else { GO_ON }
}

impl Args {
    fn secrets(&self) -> Secrets {
        if self.show_secrets { Secrets::Shown } else { Secrets::Masked }
    }

    fn layout(&self, dictionary: &Dictionary) -> Result<Layout, Failure> {
        let columns = || match self.fields[..] {
            [] => Columns::new(&USUAL_FIELDS, dictionary, self.secrets()),
            _ => Columns::new(&self.fields, dictionary, self.secrets())
                .map(|columns| columns.showing(self.time)),
        };
        let rows = |format| {
            RowWriter::new(
                self.row_options.iter().fold(format, |format, option| option.apply(format)),
            )
        };
        if let Some(format @ (TsharkFormat::Json | TsharkFormat::Ek)) = self.tshark_format {
            let json = TsharkJson::new(
                format == TsharkFormat::Ek,
                &self.fields,
                dictionary,
                self.secrets(),
            );
            return json.map(Layout::Tshark).map_err(Failure::new);
        }
        Ok(match (self.format, self.fields.is_empty()) {
            (None | Some(Format::Table), true) => Layout::Table,
            (Some(Format::Jsonl), true) => Layout::Objects,
            (Some(Format::Jsonl), false) => Layout::FieldObjects(columns().map_err(Failure::new)?),
            _ if self.tree || self.hex => {
                return Err(Failure::new("-V and -x need --format table or jsonl"));
            }
            (Some(Format::Csv), _) => {
                Layout::Rows(columns().map_err(Failure::new)?, rows(RowFormat::CSV))
            }
            _ => Layout::Rows(columns().map_err(Failure::new)?, rows(RowFormat::TSV)),
        })
    }

    fn write_entry(
        &self,
        summary: Line,
        context: &Context<'_>,
        style: Style,
        out: &mut Vec<u8>,
    ) -> io::Result<()> {
        let mut lines = vec![summary];
        if self.tree {
            lines.extend(detail_lines(context, self.secrets(), style.width));
        }
        if self.hex {
            lines.extend(hex_lines(context, self.secrets()));
        }
        if self.tree || self.hex {
            lines.push(Line::default());
        }
        lines.iter().try_for_each(|line| style.write(out, line))
    }

    fn object<'a>(&self, context: &Context<'a>) -> JsonMessage<'a> {
        let mut object = JsonMessage::new(context);
        if self.tree {
            object.add_avps(context, self.secrets());
        }
        if self.hex {
            object.add_hex(context, self.secrets());
        }
        object
    }
}
