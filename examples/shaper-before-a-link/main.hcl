report {
  title       = "Leaky or token bucket in front of a link?"
  description = "Bursts of packets reach a 10 Mbit/s link that has room for 8. A shaper at 8 Mbit/s protects it. The leaky bucket spaces every packet out: the link loses nothing, but packets wait. A token bucket lets part of each burst through at once. Read the sweep for the largest burst at which the link still loses nothing, and for the delay that this saves. A simulation cannot prove a loss of 0, and a warning says so."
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
  capacity  = 8
}

# Without a size of their own, these links keep each packet's.
queue "after_leaky" {
  arrival   = shaper.leaky.departures
  bandwidth = "10Mbit/s"
  capacity  = 8
}

queue "after_token" {
  arrival   = shaper.token.departures
  bandwidth = "10Mbit/s"
  capacity  = 8
}

output "unshaped_loss" {
  value       = queue.unshaped.loss_probability
  description = "Share of packets that the link loses without a shaper"
}

output "leaky_delay" {
  value       = shaper.leaky.wait_mean + queue.after_leaky.response_mean
  description = "Mean time through the leaky bucket and the link"
}

output "token_delay" {
  value       = shaper.token.wait_mean + queue.after_token.response_mean
  description = "Mean time through the token bucket and the link"
}

sweep "bursts" {
  vary = { burst = ["1kB", "2kB", "4kB", "6kB", "8kB", "12kB", "16kB", "24kB"] }
  outputs = {
    delay     = shaper.token.wait_mean + queue.after_token.response_mean
    link_loss = queue.after_token.loss_probability
  }
}

check "link_is_protected" {
  condition = queue.after_token.loss_probability == 0
  message   = "The token bucket lets through more than the link can hold: lower burst."
}
