report {
  title       = "Leaky or token bucket in front of a link?"
  description = <<-EOT
    Bursts of packets reach a 10 Mbit/s link, whose queue must stay under 5 ms for 99% of them. A shaper at 8 Mbit/s protects it.
    The leaky bucket spaces every packet out, so nothing queues at the link, but packets wait in the shaper.
    A token bucket lets part of each burst through at once. Shaping moves the queue away from the link; it does not shorten the whole delay.

    Read the sweep for the largest bucket that keeps the link's queue short, and for the delay that it saves.
  EOT
}

variable "burst" {
  default     = "6kB"
  description = "Size of the token bucket"
}

locals {
  bursts = batched(poisson("80/s"), geometric(0.125))
  size   = deterministic("1000B")
}

simulation {
  jobs         = 20000
  replications = 10
}

shaper "leaky" {
  kind    = "leaky_bucket"
  arrival = local.bursts
  size    = local.size
  rate    = "8Mbit/s"
}

shaper "token" {
  kind    = "token_bucket"
  arrival = local.bursts
  size    = local.size
  rate    = "8Mbit/s"
  burst   = var.burst
}

queue "unshaped" {
  arrival   = local.bursts
  size      = local.size
  bandwidth = "10Mbit/s"
}

# Without a size of their own, these links keep each packet's.
queue "after_leaky" {
  arrival   = shaper.leaky.departures
  bandwidth = "10Mbit/s"
}

queue "after_token" {
  arrival   = shaper.token.departures
  bandwidth = "10Mbit/s"
}

output "link_wait_p99" {
  description = "Time in the link's queue that 99% of packets stay under"
  value = {
    unshaped = queue.unshaped.wait_p99
    leaky    = queue.after_leaky.wait_p99
    token    = queue.after_token.wait_p99
  }
}

output "delay" {
  description = "Mean time through the shaper and the link"
  value = {
    unshaped = queue.unshaped.response_mean
    leaky    = shaper.leaky.wait_mean + queue.after_leaky.response_mean
    token    = shaper.token.wait_mean + queue.after_token.response_mean
  }
}

sweep "bursts" {
  vary = { burst = ["1kB", "2kB", "4kB", "6kB", "8kB", "12kB", "16kB", "24kB"] }
  outputs = {
    delay         = shaper.token.wait_mean + queue.after_token.response_mean
    link_wait_p99 = queue.after_token.wait_p99
  }
  plot {
    title = "What a larger token bucket saves, and what it costs the link"
    y     = ["delay", "link_wait_p99"]
  }
}

check "link_is_protected" {
  condition = queue.after_token.wait_p99 < "5ms"
  message   = "The token bucket lets long bursts through to the link: lower burst."
}
