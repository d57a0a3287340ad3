report {
  title       = "What do retransmissions cost a path?"
  description = <<-EOT
    Packets pass a gateway, a radio link and a server, which has local requests too. The radio garbles
    some packets, and each of those joins its queue again, so the radio carries more than is offered.
    The sweep shows the delay as the radio gets worse; at 40% errors it could not keep up.

    Times are exponential, so Jackson's theorem gives exact means. The run sets a simulation beside them.
  EOT
}

variable "errors" {
  default     = 0.2
  description = "Share of transmissions that fail"
}

locals {
  packets = "60/s"
  airtime = "10ms"
}

network "path" {
  method = "both"

  simulation {
    jobs         = 20000
    replications = 10
  }

  station "gateway" {
    arrival = poisson(local.packets)
    service = exponential("4ms")
    route   = { radio = 1 }
  }
  station "radio" {
    service = exponential(local.airtime)
    route   = { radio = var.errors, server = 1 - var.errors }
  }
  station "server" {
    arrival = poisson("20/s")
    service = exponential("6ms")
  }
}

output "transmissions" {
  description = "What the radio sends, repeats included"
  value       = network.path.station.radio.throughput
}

output "end_to_end" {
  description = "Mean time from reaching the gateway to leaving the server"
  value       = network.path.station.gateway.remaining_mean
}

sweep "radio" {
  vary = { errors = linspace(0, 0.35, 8) }
  outputs = {
    end_to_end = network.path.station.gateway.remaining_mean
    radio_busy = network.path.station.radio.utilization
  }
  plot {
    title = "Mean delay over the whole path"
    y     = "end_to_end"
  }
}

check "quick_enough" {
  condition = output.end_to_end < "100ms"
  message   = "The path takes over 100 ms: lower the error rate, or the traffic."
}
