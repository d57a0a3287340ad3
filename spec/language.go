package spec

import (
	"slices"

	"github.com/kendall-queueing/kendall/spec/unit"
)

// Language is the schema of a whole model.
var Language = &Schema{Blocks: []*Schema{
	variable, locals, output, check, module, report, simulation, sweep, optimize, calibrate,
	queue, shaper, network, system, trace, series, fit, lossComparison, transient, chain, petriNet,
}}

var (
	description = field("description", "text", "shown in the report")
	forEach     = field("for_each", "map, or list of strings", "makes one instance for each key, with `each.key` and `each.value`")
	method      = word("method", "how to solve it; `auto` by default", "auto", "analytic", "simulate", "both")
	outputs     = field("outputs", "object", "the expressions to evaluate, by name")
)

// modelBlock adds what every model block takes.
func modelBlock(kind, meaning string, fields []*Field, blocks ...*Schema) *Schema {
	return &Schema{
		Type: kind, Meaning: meaning, Named: true,
		Fields: slices.Concat(fields, []*Field{description, method, forEach}), Blocks: append(blocks, simulation),
	}
}

var variable = &Schema{Type: "variable", Named: true, Meaning: "An input, read as `var.NAME`. Sweeps, searches, `--var` and `--var-file` override it.", Fields: []*Field{
	field("default", "any value", "the value unless overridden"), description,
}, Blocks: []*Schema{{Type: "validation", Repeats: true, Meaning: "A rule for the variable's value, whoever sets it.", Fields: []*Field{
	field("condition", "true or false", "what must hold").required(),
	field("error_message", "text", "shown when it does not").required(),
}}}}

var module = &Schema{Type: "module", Named: true, Meaning: "The model in another folder. Any further attribute sets one of its variables, and `module.NAME.OUTPUT` reads its outputs.", Fields: []*Field{
	field("source", "path in quotes", "the folder, relative to the .hcl file").required(), forEach,
}}

var locals = &Schema{Type: "locals", Repeats: true, Meaning: "Named expressions, read as `local.NAME`."}

var output = &Schema{Type: "output", Named: true, Meaning: "A value to report, read as `output.NAME`.", Fields: []*Field{
	field("value", "number, text, flag, list or object", "what to report").required(), description,
}}

var check = &Schema{Type: "check", Named: true, Meaning: "A condition that must hold, or the run exits with status 1.", Fields: []*Field{
	field("condition", "true or false", "what must hold").required(),
	field("message", "text", "shown when it does not"),
	word("severity", "`error` by default; a `warning` is reported, and leaves the exit status alone", "error", "warning"),
	description, forEach,
}}

var report = &Schema{Type: "report", Meaning: "The heading of the report.", Fields: []*Field{
	field("title", "text", "by default the model's name"), description,
}}

var simulation = &Schema{Type: "simulation", Meaning: "Simulation settings: for every block at the top level, or for one inside it.", Fields: []*Field{
	count("seed", 0, "1 by default; `--seed` overrides it").upTo(1 << 53),
	count("replications", 2, "independent runs; 20 by default").upTo(1_000_000),
	count("jobs", 1, "arrivals measured in each replication (closed networks: completions at the reference station; chains and nets: firings)").upTo(1e12),
	amount("duration", unit.Time, "time measured in each replication"),
	amount("warmup", unit.Time, "time to discard; detected by default").orZero(),
	count("warmup_jobs", 0, "jobs to discard").upTo(1e12),
	amount("precision", unit.None, "relative half-width to reach when neither `jobs` nor `duration` is set; 1% by default, and 5% for a transient of a system"),
	amount("confidence", unit.None, "level of the intervals; 95% by default"),
	field("rare", "true or false", "estimates a queue's `loss_probability` by importance sampling, with `precision` relative to the loss itself"),
}}

var (
	logX      = field("log_x", "true or false", "a logarithmic horizontal axis")
	logY      = field("log_y", "true or false", "a logarithmic vertical axis")
	plotTitle = field("title", "text", "the chart's title")
	xLabel    = field("x_label", "text", "names the horizontal axis; its unit is added")
	yLabel    = field("y_label", "text", "names the vertical axis; its unit is added")
	plotWidth = field("width", "length, such as `\"3.5in\"` or `\"89mm\"`", "the chart's width on paper; 7.2 inches by default")
)

var sweep = &Schema{Type: "sweep", Named: true, Meaning: "Evaluates outputs over a grid or table of variable values.", Fields: []*Field{
	field("vary", "object of lists", "a full factorial grid; the last variable changes fastest").naming("variable"),
	field("rows", "list of objects", "one point for each row, crossed with the grid; often `csv(file)`"),
	field("sample", "object of distributions", "uncertain inputs; the same draws are made at each row and each point of the grid").naming("variable"),
	count("points", 2, "how many draws `sample` makes; 1,024 by default").upTo(MaxItems),
	outputs.required(),
	field("factors", "list of column names", "with `rows` and `effects`: these columns are the factors, and repeated rows give the error"),
	field("effects", "true or false", "adds main effects, interactions and the allocation of variation; with `sample`, first-order shares of the variance"), description,
}, Blocks: []*Schema{{Type: "plot", Repeats: true, Meaning: "A chart of the sweep.", Fields: []*Field{
	word("kind", "how the points are drawn; by default bars for a few names, dots for draws, and lines otherwise. A list gives each column of `y` a `line` or a `scatter`", "line", "bar", "scatter", "heatmap"),
	field("x", "column name", "the horizontal axis"),
	field("y", "column name, or a list of them", "the vertical axis"),
	field("series", "column name", "draws one curve for each of its values"),
	field("z", "column name", "the colour of a heat map's cells"),
	field("facet", "column name", "draws one panel for each of its values, on shared axes"),
	field("threshold", "number, in the unit of `y` or `z`", "a level to mark: a line, or on a heat map the border of the cells above it"),
	logX, logY, field("log_z", "true or false", "a logarithmic scale of colours"), plotTitle, xLabel, yLabel,
	field("legend", "object of text", "the words to show for names of columns and for values that are text"), plotWidth,
}}}}

var optimize = &Schema{Type: "optimize", Named: true, Meaning: "Finds the variable values that are best and meet every condition.", Fields: []*Field{
	field("vary", "object of lists or `between(lo, hi)`", "the values to try").naming("variable").required(),
	field("minimize", "number", "the objective, to make least"),
	field("maximize", "number", "the objective, to make greatest"),
	field("subject_to", "list of conditions", "what a point must meet"),
	outputs, description,
}}

var calibrate = &Schema{Type: "calibrate", Named: true, Meaning: "Finds the variable values that bring a model nearest to measurements.", Fields: []*Field{
	field("rows", "list of objects", "the measurements, often `csv(file)`; a column that is not matched sets the variable of its name").required(),
	field("vary", "object of `between(lo, hi)`", "the variables to find").naming("variable").required(),
	field("match", "object", "for each measured column, the expression that models it").required(),
	description,
}}

var (
	arrival  = field("arrival", "process, or distribution of gaps", "how jobs arrive; may be another block's `departures`")
	service  = distribution("service", unit.Time, "service time; also `semi_markov`, a trace's column, or a list in step with `at(instants)`")
	size     = distribution("size", unit.Size, "packet size; also `semi_markov`, a trace's sizes, or a list in step with `at(instants)`")
	priority = count("priority", 1, "1 goes first")
	weight   = amount("weight", unit.None, "the class's share under `wfq`, `drr` and `ps`; 1 by default")

	waitingRoom = count("waiting_room", 0, "most jobs waiting").orInfinite()
	patience    = distribution("patience", unit.Time, "a waiting job leaves after this time")
	balk        = field("balk", "list of probabilities", "of not joining with 0, 1, … jobs present; the last holds from there on")
)

// classFields are what a class can have at a queue or a station.
var classFields = []*Field{
	arrival, service, size, priority, weight, patience, balk,
	count("capacity", 1, "most jobs of this class inside").orInfinite(),
	amount("capacity_size", unit.Size, "most of the buffer that this class may fill").orInfinite(),
}

var retry = &Schema{Type: "retry", Meaning: "A job that is lost, balks or gives up comes again. Every try is an arrival.", Fields: []*Field{
	amount("probability", unit.None, "of coming again; 1 by default").orZero(),
	distribution("delay", unit.Time, "the time until the next try").required(),
	count("attempts", 1, "most tries, the first included; `inf` by default").orInfinite(),
}}

var batch = &Schema{Type: "batch", Meaning: "A server takes several jobs for one service time.", Fields: []*Field{
	count("size", 1, "most jobs in a batch").required(),
	amount("wait", unit.Time, "how long the oldest job waits for the batch to fill; 0 by default").orZero().orInfinite(),
	field("slowdown", "list of numbers", "the time's factor for 1, 2, … jobs; the last holds from there on"),
}}

var red = &Schema{Type: "red", Meaning: "Random early detection: drops arrivals by the moving average of the jobs present.", Fields: []*Field{
	amount("min", unit.None, "the average at which drops begin").orZero().required(),
	amount("max", unit.None, "the average from which every arrival is dropped").required(),
	amount("probability", unit.None, "of a drop just below `max`").orZero().required(),
	amount("weight", unit.None, "of each arrival's count in the average; 0.002 by default"),
}}

var codel = &Schema{Type: "codel", Meaning: "Controlled delay (RFC 8289): drops from the head of a line whose waits stay long.", Fields: []*Field{
	amount("target", unit.Time, "the wait that is acceptable; 5 ms by default"),
	amount("interval", unit.Time, "how long waits may stay above it; 100 ms by default"),
}}

var facilityFields = []*Field{
	arrival, service, size,
	amount("bandwidth", unit.Bandwidth, "without `service`, the service time is size / bandwidth").orSchedule(),
	count("servers", 1, "1 by default").orInfinite().orSchedule(),
	count("capacity", 1, "most jobs inside, those in service included").orInfinite(),
	waitingRoom,
	amount("capacity_size", unit.Size, "a buffer limited by size: a packet that does not fit whole is lost").orInfinite(),
	count("population", 1, "finite sources; `arrival` then describes each idle source"),
	word("discipline", "order of service; `fifo` by default",
		"fifo", "lifo", "siro", "sjf", "ljf", "sept", "lept", "srpt", "ps", "gps", "round_robin", "priority", "wfq", "drr"),
	field("quantum", "time, or size", "the time slice of `round_robin`, or the size that a turn of `drr` adds for each unit of weight"),
	word("preemption", "for `priority` and `lifo`; `none` by default", "none", "resume", "restart", "resample"),
	distribution("vacation", unit.Time, "taken when the queue empties"),
	word("vacation_policy", "`multiple` by default", "multiple", "single"),
	patience, balk,
	field("speed", "list of numbers", "total service speed with 1, 2, … jobs present; the last holds from there on"),
	word("dispatch", "one line for all servers (default), or a line each", "shared", "random", "round_robin", "shortest"),
	count("choices", 1, "how many distinct servers `shortest` compares; all by default"),
	word("multiplexing", "how `channels` share the link; `statistical` by default", "statistical", "fdm", "tdm"),
	count("channels", 1, "number of channels"),
	amount("slot", unit.Time, "the slot of `tdm`; a mean packet by default"),
	amount("processing", unit.Time, "fixed delay before the queue, counted in `response`").orZero(),
	amount("propagation", unit.Time, "fixed delay after the queue, counted in `response`").orZero(),
}

var queue = modelBlock("queue", "One service facility.", slices.Concat(facilityFields, []*Field{
	word("when_full", "an arrival that finds it full is lost (default), or expels a job of lower priority", "drop", "push_out"),
}), &Schema{
	Type: "class", Named: true, Meaning: "A class of jobs. What it leaves unset comes from the queue.",
	Fields: classFields, Blocks: []*Schema{retry},
}, retry, batch, red, codel)

var shaper = modelBlock("shaper", "A token bucket or a leaky bucket.", []*Field{
	word("kind", "which of the two it is", "token_bucket", "leaky_bucket").required(),
	arrival.required(), size,
	field("rate", "rate or bandwidth", "how fast credit comes; a bandwidth counts sizes, anything else jobs").required().orSchedule(),
	field("burst", "number or size", "most tokens that the bucket holds; it starts full"),
	field("peak_rate", "rate or bandwidth", "of a second bucket that a job must also pass"),
	field("peak_burst", "number or size", "most tokens that the second bucket holds; it starts full"),
	waitingRoom,
	amount("tick", unit.Time, "credit comes in lumps of rate × tick"),
	amount("tick_offset", unit.Time, "the instant of the first lump").orZero(),
})

var (
	population    = count("population", 0, "jobs that circulate; unset for open traffic").orSchedule()
	reference     = field("reference", "station name", "where a cycle is counted; the first station by default").naming("station")
	routingFields = []*Field{
		field("route", "object of probabilities", "where a job goes next, by station; the rest leaves. At a fork, the number of tasks for each, which may be a distribution").naming("station"),
		count("need", 1, "at a join, the tasks that a job waits for; all by default"),
		word("routing", "how a job picks among the stations of its route; `probability` by default",
			"probability", "round_robin", "shortest_queue", "shortest_response", "least_utilized", "fastest_service",
			"empty_then_shortest_response", "empty_then_fastest"),
		field("switch", "object of probabilities", "the class that a job takes after service; the rest keep theirs").naming("class"),
		field("overflow", "station name", "where a job goes instead if it finds this station full").naming("station"),
		amount("overflow_after", unit.Time, "a job also overflows once it has waited this long").orZero().orInfinite(),
	}
)

var network = modelBlock("network", "Stations joined by routes.", []*Field{
	population, reference,
	word("solver", "forces a method", "mva", "convolution", "approximate_mva", "ctmc", "decomposition"),
}, &Schema{
	Type: "station", Named: true, Meaning: "A queue in the network.",
	Fields: slices.Concat(facilityFields, routingFields, []*Field{
		word("when_full", "what happens to a job sent here while it is full; `drop` in open networks, `block` in closed ones. `pause` blocks, and also holds up outside arrivals",
			"drop", "block", "repeat", "push_out", "pause"),
		field("fork", "true or false", "splits each job into tasks, for every station of `route`"),
		field("join", "station name, or a list", "the fork or forks whose tasks are gathered here, before their job goes on").naming("station"),
	}),
	Blocks: []*Schema{{
		Type: "class", Named: true, Meaning: "What one class does here. What it leaves unset comes from the station.",
		Fields: slices.Concat(classFields, routingFields, []*Field{
			word("when_full", "this class is lost where the station holds the others back", "drop"),
		}),
		Blocks: []*Schema{retry},
	}, retry, batch, red, codel},
}, &Schema{
	Type: "class", Named: true, Meaning: "A class of jobs. With `arrival`, `size` and `path` it is a packet flow over links.",
	Fields: []*Field{population, reference, priority, weight, arrival, size, field("path", "list of station names", "the links of a flow, in order").naming("station")},
}, &Schema{
	Type: "region", Named: true, Meaning: "A limit that stations share.",
	Fields: []*Field{
		field("stations", "list of station names", "the stations inside").naming("station").required(),
		count("capacity", 1, "most jobs in them together, or most places").required(),
		field("classes", "list of class names, or object of whole numbers", "the classes that count, or the places that a job of each takes; all by default, with one place each").naming("class"),
		word("discipline", "the order in which blocked jobs enter; `fifo` by default", "fifo", "priority"),
	},
})

// TableOptions settle what a table leaves ambiguous, in a trace block and in csv().
var TableOptions = []*Field{
	field("encoding", "text", "such as `windows-1250`; detected by default"),
	field("separator", "text", "one character; a space stands for runs of blanks"),
	field("decimal", "text", "`.` or `,`"),
	field("date_order", "text", "`dmy`, `mdy` or `ymd`"),
	field("sheet", "text", "the worksheet of an xlsx file"),
	field("header_line", "line number, or `none`", "where the column names stand"),
}

func column(name, meaning string) *Field { return field(name, "name, or number from 1", meaning) }

var where = field("where", "condition on `row.NAME`", "picks the rows")

var series = &Schema{Type: "series", Named: true, Meaning: "Values sampled over time, as a dashboard or a load test exports them.", Fields: slices.Concat([]*Field{
	field("file", "path", "a table, or the JSON of a Prometheus range query; relative to the .hcl file").required(),
	column("time_column", "detected by default"),
	column("value_column", "needed if there are several; in JSON, a series by its number or the value of a label"),
	field("unit", "text", "of the values that have none, such as `\"/min\"` or `\"ms\"`"),
	amount("time_unit", unit.Time, "of times that are bare numbers; seconds by default"),
	amount("repeat", unit.Time, "the cycle with which `schedule` repeats; by default its last value holds for ever"),
	where,
}, TableOptions, []*Field{description, forEach})}

var trace = &Schema{Type: "trace", Named: true, Meaning: "Packets or requests from a capture or a table.", Fields: slices.Concat([]*Field{
	field("file", "path", "relative to the .hcl file").required(),
	word("format", "the tool whose log it is; detected by default", "jmeter", "k6", "gatling", "swf", "haproxy", "alb", "iis", "access_log", "none"),
	word("stamps", "which end of a request a log's stamp marks; that of the format by default", "start", "end"),
	field("spread", "true or false", "whether to spread a log's stamps of whole seconds over their second; by default, if many are equal"),
	amount("latency_unit", unit.Time, "the unit of an access log's request time, such as `\"ms\"`; detected by default"),
	column("time_column", "detected by default"),
	column("size_column", "detected by default"),
	amount("time_unit", unit.Time, "such as `\"ms\"`; seconds by default"),
	amount("size_unit", unit.Size, "such as `\"bit\"`; bytes by default"),
	word("times", "what the time column holds; `instants` by default", "instants", "gaps"),
	column("dropped_column", "marks the packets that a real device lost"),
	column("id_column", "identifies packets, to find those missing from `received`"),
	field("received", "path", "the packets that got through"),
	where,
	amount("from", unit.Time, "leaves out the rows before this time, counted from the file's first row").orZero(),
	amount("until", unit.Time, "leaves out the rows from this time on").orInfinite(),
	field("filter", "text", "picks the packets of a capture as tcpdump does, such as `\"udp and dst port 53\"`"),
	field("mtu", "size", "cuts offloaded segments into the packets of a link with this MTU, such as `\"1500B\"`"),
	count("limit", 1, "most rows to take").orInfinite(),
}, TableOptions, []*Field{description, forEach})}

var fit = &Schema{Type: "fit", Named: true, Meaning: "A Markovian model of a trace's arrivals and sizes, or the distribution of samples.", Fields: []*Field{
	field("trace", "trace block", "the trace to fit, such as `trace.lan`"),
	field("samples", "list or column", "in place of `trace`: the values whose distribution is wanted"),
	word("family", "of that distribution; by default the best by BIC", "exponential", "gamma", "lognormal", "weibull", "pareto", "phase_type"),
	word("objective", "what to match; `likelihood` by default", "likelihood", "burstiness"),
	count("arrival_states", 1, "4 by default; `burstiness` chooses"),
	count("size_states", 1, "4 by default; `burstiness` chooses"),
	count("size_clusters", 1, "distinct sizes; 3 by default"),
	description, forEach,
}}

var lossComparison = &Schema{Type: "loss_comparison", Named: true, Meaning: "A replayed queue's losses against those of real runs.", Fields: []*Field{
	field("model", "queue block", "a queue that replays a trace").required(),
	field("observed", "list of trace blocks", "runs whose losses are known").required(),
	description, forEach,
}}

var transient = modelBlock("transient", "A model's behaviour over time.", []*Field{
	field("model", "queue, shaper, network, system, chain or petri_net block", "the model to follow, such as `queue.port`").required(),
	field("times", "list of times", "when to look; steps for a chain in discrete time"),
	amount("every", unit.Time, "in place of `times`: the length of a window; `until` by default"),
	amount("until", unit.Time, "the end of the last window"),
	amount("warmup", unit.Time, "a time to run first, under the values of time 0").orZero(),
	count("start", 0, "jobs in a queue at time 0, when a service just begins; 0 by default"),
	count("arrival_state", 0, "hidden state of the arrivals at time 0; stationary by default"),
	count("service_state", 0, "hidden state of the service at time 0; stationary by default"),
}, &Schema{Type: "plot", Repeats: true, Meaning: "A chart over time, in place of the automatic ones.", Fields: []*Field{
	field("y", "result name, or a list of them", "the vertical axis, such as `\"loss_rate\"` or `\"state.up.probability\"`; by default every result that all the transients have"),
	field("with", "list of transient blocks", "others to draw on the same axes; a block with `for_each` stands for all its instances"),
	word("kind", "how the points are drawn; by default lines, or steps across windows", "line", "bar", "scatter"),
	word("facet", "draws one panel for each transient or each result, on shared axes", "transient", "result"),
	field("threshold", "number, in the unit of `y`", "a level to mark with a line"),
	logX, logY, plotTitle, xLabel, yLabel, plotWidth,
}})

var chainSolver = word("solver", "Courtois's decomposition, or its iteration to the exact answer", "ncd", "aggregation")

var chain = modelBlock("chain", "A Markov chain in continuous or discrete time.", []*Field{
	field("transitions", "list of objects", "each `{ from, to, rate }`, or each `{ from, to, probability }`; a rate may be a schedule").required(),
	field("initial", "state name, or object of probabilities", "where the chain starts; the first state named, by default"),
	field("rewards", "object of numbers", "what each state earns in a unit of time, or at a step; 0 by default"),
	field("up", "list of state names", "the working states"),
	field("groups", "object of lists", "named sets of states"),
	chainSolver,
})

func arcs(name, meaning string) *Field {
	return field(name, "object of weights", meaning).naming("place")
}

var petriNet = modelBlock("petri_net", "A Petri net, untimed or stochastic.", []*Field{
	count("max_states", 1, "most markings to explore").upTo(1e12),
	field("up", "object of whole numbers", "the least tokens, by place, with which the system works").naming("place"),
	field("groups", "list of place names", "markings with the same tokens in these places form a group, named like `\"2,0\"`").naming("place"),
	chainSolver,
}, &Schema{
	Type: "place", Named: true, Meaning: "A place.", Fields: []*Field{count("tokens", 0, "at the start; 0 by default")},
}, &Schema{
	Type: "transition", Named: true, Meaning: "A transition. It has one of `rate`, `delay` and `weight`, or none in an untimed net.",
	Fields: []*Field{
		arcs("input", "tokens taken, by place"),
		arcs("output", "tokens given, by place"),
		arcs("inhibit", "disables at this many tokens or more, by place"),
		amount("rate", unit.Rate, "of an exponential firing time; at 0 it never fires").orZero().orSchedule(),
		count("servers", 1, "how many firings may run at once, each with the `rate`, `delay` or `weight`; 1 by default").orInfinite(),
		distribution("delay", unit.Time, "a timer, kept while the transition stays enabled; also a series such as `cycle` or `gaps`"),
		amount("weight", unit.None, "makes the transition immediate; at 0 it never fires").orZero(),
		count("priority", 1, "with `weight`: 1 fires first"),
	},
})
