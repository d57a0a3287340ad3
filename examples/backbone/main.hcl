report {
  title       = "How far can Kleinrock's approximation be trusted on a backbone?"
  description = <<-EOT
    Five packet flows share four links. Kleinrock's approximation treats each link as a queue of its own,
    as if a packet drew a new size at every hop. The simulation keeps each packet's size. Compare the two
    for the longest flow: cross traffic mixes the packets enough for the formula to come close, and the
    table of each flow's delay shows how much of it is queueing at all.
  EOT
}

variable "growth" {
  description = "Factor on every flow"
  default     = 1
}

locals {
  links = {
    west_hub   = { bandwidth = "10Mbit/s", propagation = "2ms" }
    north_hub  = { bandwidth = "10Mbit/s", propagation = "1ms" }
    hub_east   = { bandwidth = "20Mbit/s", propagation = "3ms" }
    east_coast = { bandwidth = "10Mbit/s", propagation = "1ms" }
  }
  flows = {
    west_coast  = { rate = "450/s", path = ["west_hub", "hub_east", "east_coast"] }
    west_local  = { rate = "500/s", path = ["west_hub"] }
    north_east  = { rate = "800/s", path = ["north_hub", "hub_east"] }
    hub_traffic = { rate = "600/s", path = ["hub_east"] }
    east_local  = { rate = "500/s", path = ["east_coast"] }
  }
}

network "backbone" {
  for_each = { kleinrock = "analytic", packets = "simulate" }
  method   = each.value

  simulation {
    jobs         = 100000
    replications = 10
  }

  dynamic "station" {
    for_each = local.links
    content {
      bandwidth   = station.value.bandwidth
      propagation = station.value.propagation
      processing  = "20us"
    }
  }
  dynamic "class" {
    for_each = local.flows
    content {
      arrival = poisson(class.value.rate * var.growth)
      size    = exponential("1000B")
      path    = class.value.path
    }
  }
}

output "formula" {
  description = "Mean delay from west to coast by Kleinrock's approximation"
  value       = network.backbone["kleinrock"].class.west_coast.response_mean
}

output "simulated" {
  description = "The same when packets keep their size"
  value       = network.backbone["packets"].class.west_coast.response_mean
}

output "simulated_p99" {
  description = "The delay that 99% of those packets stay below"
  value       = network.backbone["packets"].class.west_coast.response_p99
}

check "formula_is_close" {
  condition = abs(network.backbone["kleinrock"].class.west_coast.response_mean / network.backbone["packets"].class.west_coast.response_mean - 1) < "10%"
  message   = "Kleinrock's approximation is over 10% off here: size the links by the simulation."
}
