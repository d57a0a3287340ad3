report {
  title       = "When can fast and slow changes be solved apart?"
  description = <<-EOT
    A server holds up to four requests, which come and go within a second. Now and then it degrades to a quarter
    of its speed, for a tenth as long as it had been healthy. Decomposition solves the queue in each mode as if the mode
    lasted for ever, and weighs the two by the time spent in each.

    The sweep sets that against the whole chain. The error fades as the modes last longer, in step with the coupling between them.
  EOT
}

variable "healthy_for" {
  default     = "100s"
  description = "Mean time until the server degrades"
}

locals {
  room     = 4
  requests = "10/s"
  modes = {
    healthy  = { speed = "20/s", lasts = var.healthy_for, next = "degraded" }
    degraded = { speed = "5/s", lasts = var.healthy_for / 10, next = "healthy" }
  }
}

# A state is a mode and the number of requests inside.
chain "server" {
  for_each = { whole = null, decomposed = "ncd" }
  solver   = each.value
  transitions = flatten([for name, mode in local.modes : concat(
    [for n in range(local.room) : { from = "${name}${n}", to = "${name}${n + 1}", rate = local.requests }],
    [for n in range(local.room) : { from = "${name}${n + 1}", to = "${name}${n}", rate = mode.speed }],
    [for n in range(local.room + 1) : { from = "${name}${n}", to = "${mode.next}${n}", rate = 1 / mode.lasts }],
  )])
  groups = { for name in keys(local.modes) : name => [for n in range(local.room + 1) : "${name}${n}"] }
}

locals {
  full = { for how, c in chain.server : how => sum([for name in keys(local.modes) : c.state["${name}${local.room}"].probability]) }
}

output "lost" {
  description = "Share of requests that find the server full"
  value       = local.full
}

output "modes_form_a_chain" {
  description = "Whether the states can be lumped by mode, which makes the time in each mode exact"
  value       = chain.server["whole"].lumpable
}

sweep "time_scales" {
  vary = { healthy_for = ["30s", "100s", "300s", "1000s", "3000s"] }
  outputs = {
    relative_error = abs(local.full.decomposed / local.full.whole - 1)
    coupling       = chain.server["whole"].coupling
  }
  plot {
    title = "Error of the decomposed loss, and the coupling of the modes"
    y     = ["relative_error", "coupling"]
    log_x = true
    log_y = true
  }
}

check "close_enough" {
  condition = abs(local.full.decomposed / local.full.whole - 1) < "2%"
  message   = "The modes change too often to be solved apart: use the whole chain."
}
