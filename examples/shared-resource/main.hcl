report {
  title       = "Two servers that share a resource"
  description = <<-TEXT
    How much work does server 1 lose because server 2 has priority on a device that both need? Each server holds one job
    and turns others away. While server 2 is busy, server 1 can finish its job but cannot take a new one.
    That net has no product form, and two modifications that have one bracket it. The pessimistic one also stops server 1's
    output while its input is blocked. The optimistic one cancels the priority, so both have the same access.
    Read the original's throughput against the two: they are close while server 2 is seldom busy.
  TEXT
}

variable "first_arrivals" { default = "4/s" }
variable "second_arrivals" { default = "2/s" }
variable "service" { default = "200ms" }

petri_net "pair" {
  for_each = {
    pessimistic = { take = { busy2 = 1 }, finish = { busy2 = 1 } }
    original    = { take = { busy2 = 1 }, finish = {} }
    optimistic  = { take = {}, finish = {} }
  }

  place "idle1" { tokens = 1 }
  place "busy1" { tokens = 0 }
  place "idle2" { tokens = 1 }
  place "busy2" { tokens = 0 }

  transition "take1" {
    rate    = var.first_arrivals
    input   = { idle1 = 1 }
    output  = { busy1 = 1 }
    inhibit = each.value.take
  }
  transition "finish1" {
    rate    = 1 / var.service
    input   = { busy1 = 1 }
    output  = { idle1 = 1 }
    inhibit = each.value.finish
  }
  transition "take2" {
    rate   = var.second_arrivals
    input  = { idle2 = 1 }
    output = { busy2 = 1 }
  }
  transition "finish2" {
    rate   = 1 / var.service
    input  = { busy2 = 1 }
    output = { idle2 = 1 }
  }
}

locals {
  pessimistic = petri_net.pair["pessimistic"].transition.finish1.throughput
  original    = petri_net.pair["original"].transition.finish1.throughput
  optimistic  = petri_net.pair["optimistic"].transition.finish1.throughput

  # Server 1's throughput when it is alone, and the share of time that server 2 is idle.
  alone = var.first_arrivals / (1 + var.first_arrivals * var.service)
  clear = 1 / (1 + var.second_arrivals * var.service)
}

output "throughput" {
  value = { pessimistic = local.pessimistic, original = local.original, optimistic = local.optimistic }
}

sweep "interference" {
  vary    = { second_arrivals = linspace("0.5/s", "10/s", 20) }
  outputs = { pessimistic = local.pessimistic, original = local.original, optimistic = local.optimistic }
  plot {
    x     = "second_arrivals"
    y     = ["pessimistic", "original", "optimistic"]
    title = "Throughput of server 1"
  }
}

check "bracketed" {
  condition = local.pessimistic <= local.original && local.original <= local.optimistic
  message   = "The modifications do not bracket the original."
}

check "product_forms" {
  condition = abs(local.optimistic / local.alone - 1) < 1e-9 && abs(local.pessimistic / (local.alone * local.clear) - 1) < 1e-9
  message   = "A modification differs from its closed form."
}
