report {
  title       = "A retry storm, and three cures"
  description = <<-EOT
    A service can do 200 requests a second and gets 120. Its callers wait half a second, and try three times.
    Every steady figure is healthy. Does it come back after a spike?

    It does not. Once the wait passes the timeout, each request comes three times, and 360 a second keep the line growing
    while all of the work is wasted. Each cure breaks that loop in its own way: a budget keeps the tries below the capacity,
    a short waiting room keeps the wait below the timeout, and serving the newest first spends the work on callers who
    still listen. The figures are made up.
  EOT
}

variable "cure" { default = "none" }

simulation {
  jobs         = 5000
  replications = 10
}

system "shop" {
  client "web" {
    arrival = poisson("120/s")
    steps = [call("api", {
      timeout      = "500ms"
      attempts     = 3
      backoff      = uniform("0ms", "100ms")
      retry_budget = var.cure == "retry budget" ? 0.1 : null
    })]
  }
  service "api" {
    threads      = 8
    waiting_room = var.cure == "short room" ? 40 : inf
    discipline   = var.cure == "newest first" ? "lifo" : "fifo"
    steps        = [work(lognormal("40ms", 0.5))]
  }
}

sweep "cures" {
  vary    = { cure = ["none", "retry budget", "short room", "newest first"] }
  outputs = { recovers = system.shop.recovers }
}

check "cured" {
  condition = sweep.cures.column.recovers == [false, true, true, true]
  message   = "A cure no longer ends the storm, or there is none to end."
}
