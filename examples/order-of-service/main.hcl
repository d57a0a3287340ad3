report {
  title       = "In which order should a server take uneven jobs?"
  description = <<-EOT
    Nine jobs in ten are short, and the tenth is twenty times as long. The server is busy 70% of the time in any order.

    Oldest first, newest first and random order have one mean, and differ in the tail. Sharing the server, in slices or all
    at once, lets short jobs pass long ones without knowing which is which. If lengths are known, the shortest job first helps,
    and interrupting for the shortest remainder is best of all.
  EOT
}

variable "order" { default = "round_robin" }

simulation {
  jobs         = 30000
  replications = 10
}

queue "server" {
  arrival    = poisson(0.7 / "29ms")
  service    = hyperexponential(["10ms", "200ms"], [0.9, 0.1])
  discipline = var.order
  quantum    = var.order == "round_robin" ? "10ms" : null
}

sweep "orders" {
  vary = { order = ["fifo", "lifo", "siro", "round_robin", "ps", "sjf", "srpt"] }
  outputs = {
    mean = queue.server.response_mean
    p99  = queue.server.response_p99
  }
  plot {
    title = "Mean response"
    y     = "mean"
  }
  plot {
    title = "99th percentile of the response"
    y     = "p99"
  }
}

check "slices_beat_fifo" {
  condition = queue.server.response_mean < sweep.orders.column.mean[0] / 2
  message   = "This order does not halve the mean response of first come, first served."
}
