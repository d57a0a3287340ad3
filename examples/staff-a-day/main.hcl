report {
  title       = "Staffing a day"
  description = <<-EOT
    How many people does each half hour need, so that 80% of its calls are answered within 20 seconds?
    Callers hang up, some of them ring again, and 30% of paid time is spent off the phones.

    The first plan sizes each half hour as if it lasted for ever. Followed through the day, it misses the target
    after each peak: agents leave while the peak's calls and redials are still there. The mended plan adds agents
    to those half hours. The last sweep shows both plans. The forecast is made up.
  EOT
}

variable "target" {
  default     = "80%"
  description = "share of each half hour's calls to answer within 20 s"
}
variable "shrinkage" {
  default     = "30%"
  description = "share of paid time spent on breaks, training and absence"
}
variable "gain" {
  default     = "7%"
  description = "about what one more agent adds to a half hour's service level"
}
variable "calls" {
  default     = 46
  description = "first tries in a half hour"
}
variable "agents" {
  default     = 14
  description = "agents on the phones"
}

locals {
  forecast     = csv("forecast.csv")
  handling     = exponential("7min")
  patience     = exponential("4min")
  redials      = "30%"
  redial_delay = exponential("5min")
}

# Step 1: the fewest agents for each half hour on its own.

queue "steady" {
  description = "One half hour, as if it lasted for ever"
  arrival     = poisson(var.calls / "30min")
  service     = local.handling
  servers     = var.agents
  patience    = local.patience
  retry {
    probability = local.redials
    delay       = local.redial_delay
  }
}

locals {
  erlangs = var.calls / "30min" * mean(local.handling)
}

optimize "fewest" {
  vary       = { agents = range(ceil(var.target * local.erlangs), 100) }
  minimize   = var.agents
  subject_to = [cdf(queue.steady.time_to_start, "20s") >= var.target]
}

sweep "first_plan" {
  rows    = local.forecast
  outputs = { agents = optimize.fewest.best.agents }
}

# Step 2: follow that plan through the day. Time 0 is midnight, so that the charts show the clock.

locals {
  opens  = "9h"
  closes = local.opens + length(local.forecast) * "30min"
  times  = concat([0], range(local.opens, local.closes, "30min"))
  calls  = poisson(schedule(local.times, concat([0], local.forecast[*].calls)) / "30min")
}

queue "planned" {
  arrival  = local.calls
  service  = local.handling
  servers  = schedule(local.times, concat([0], sweep.first_plan.column.agents))
  patience = local.patience
  retry {
    probability = local.redials
    delay       = local.redial_delay
  }
}

transient "planned" {
  description = "The day under the first plan"
  model       = queue.planned
  every       = "30min"
  until       = local.closes
}

output "planned_level" {
  value       = [for d in transient.planned.time_to_start : cdf(d, "20s")]
  description = "service level of each half hour from midnight, under the first plan"
}

# Step 3: add agents where it falls short, and follow the day again.

locals {
  # The night's windows have no calls, and so no service level: compact drops them.
  planned_level = compact(output.planned_level)
  mended_level  = compact(output.mended_level)
  mended_agents = [
    for i, agents in sweep.first_plan.column.agents :
    agents + ceil(max(0, var.target - local.planned_level[i]) / var.gain)
  ]
}

queue "mended" {
  arrival  = local.calls
  service  = local.handling
  servers  = schedule(local.times, concat([0], local.mended_agents))
  patience = local.patience
  retry {
    probability = local.redials
    delay       = local.redial_delay
  }
}

transient "mended" {
  description = "The day under the mended plan"
  model       = queue.mended
  every       = "30min"
  until       = local.closes
}

output "mended_level" {
  value       = [for d in transient.mended.time_to_start : cdf(d, "20s")]
  description = "the same under the mended plan"
}

check "every_half_hour" {
  condition = min(output.mended_level) >= var.target
  message   = "A half hour still misses the target: lower var.gain."
}

# Step 4: the people to roster, of whom some are always off the phones.

sweep "roster" {
  rows = [for i, row in local.forecast : {
    start         = row.start
    planned       = sweep.first_plan.column.agents[i]
    planned_level = local.planned_level[i]
    agents        = local.mended_agents[i]
    mended_level  = local.mended_level[i]
  }]
  outputs = { people = ceil(var.agents / (1 - var.shrinkage)) }
  plot {
    title   = "Calls answered within 20 s"
    y_label = "share of calls"
    x       = "start"
    y       = ["planned_level", "mended_level"]
  }
  plot {
    title   = "Agents on the phones, and people to roster"
    y_label = "agents"
    x       = "start"
    y       = ["planned", "agents", "people"]
  }
}

output "half_hours_missed" { value = length([for level in local.planned_level : level if level < var.target]) }
output "worst_planned" { value = min(local.planned_level) }
output "worst_mended" { value = min(local.mended_level) }
output "agent_hours_added" { value = (sum(local.mended_agents) - sum(sweep.first_plan.column.agents)) / 2 }
output "paid_hours" { value = sum(sweep.roster.column.people) / 2 }
