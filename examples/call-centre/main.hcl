report {
  title       = "Staffing a call centre whose callers hang up"
  description = <<-TEXT
    How many agents answer 80% of all calls within 20 seconds and lose under 3% of callers?
    Callers who hang up shorten the line for the rest, so a plan that ignores them (Erlang C)
    hires more, and calls a desk overloaded that in fact keeps working. The sweep shows the service level of both views;
    its points are marked unstable where the Erlang C desk is overloaded.

    A desk this large meets its targets with its agents on calls over 93% of the time. If they may be busy for at most 88% of it,
    that cap sets their number, and not the service level.
  TEXT
}

variable "calls" { default = "1200/h" }
variable "handling" { default = "5min" }
variable "agents" { default = 104 }
variable "patience" {
  default     = "3min"
  description = "Mean time that a caller waits before hanging up"
}

queue "desk" {
  description = "Callers hang up (Erlang A)"
  arrival     = poisson(var.calls)
  service     = exponential(var.handling)
  servers     = var.agents
  patience    = exponential(var.patience)
}

queue "patient" {
  description = "Callers wait for ever (Erlang C)"
  arrival     = poisson(var.calls)
  service     = exponential(var.handling)
  servers     = var.agents
}

locals {
  # time_to_start counts the callers who hang up as never answered; wait would leave them out.
  service_level = cdf(queue.desk.time_to_start, "20s")
  by_erlang_c   = cdf(queue.patient.time_to_start, "20s")
}

optimize "staff" {
  vary       = { agents = range(80, 131) }
  minimize   = var.agents
  subject_to = [local.service_level >= 0.8, queue.desk.abandon_probability < 0.03]
}

optimize "staff_by_erlang_c" {
  vary       = { agents = range(80, 131) }
  minimize   = var.agents
  subject_to = [local.by_erlang_c >= 0.8]
}

optimize "staff_with_cap" {
  vary       = { agents = range(optimize.staff.best.agents, 131) }
  minimize   = var.agents
  subject_to = [queue.desk.utilization <= "88%"]
}

output "agents_needed" { value = optimize.staff.best.agents }
output "agents_by_erlang_c" { value = optimize.staff_by_erlang_c.best.agents }
output "agents_with_cap" { value = optimize.staff_with_cap.best.agents }

output "service_level" {
  value       = local.service_level
  description = "Share of all calls answered within 20 s, with the agents on duty"
}

sweep "staffing" {
  vary = { agents = range(92, 117, 2) }
  outputs = {
    service_level = local.service_level
    by_erlang_c   = local.by_erlang_c
    hang_up       = queue.desk.abandon_probability
  }
  plot {
    title = "Calls answered within 20 s"
    x     = "agents"
    y     = ["service_level", "by_erlang_c"]
  }
  plot {
    title = "Callers who hang up"
    x     = "agents"
    y     = "hang_up"
  }
}

check "enough_agents" {
  condition = local.service_level >= 0.8 && queue.desk.abandon_probability < 0.03
  message   = "Too many callers wait or hang up: put agents_needed on duty."
}
