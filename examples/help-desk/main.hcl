report {
  title       = "Help desk"
  description = "Do eight agents answer 95% of calls within half a minute? The sweep shows the share of calls answered within 20 seconds by 5 to 12 agents, in a quiet, a usual and a busy hour."
}

variable "calls" { default = "135/h" }
variable "agents" { default = 8 }

queue "desk" {
  arrival = poisson(var.calls)
  service = exponential("2min")
  servers = var.agents
}

sweep "staffing" {
  vary = { calls = ["100/h", "135/h", "170/h"], agents = range(5, 13) }
  outputs = {
    wait     = queue.desk.wait_mean
    answered = cdf(queue.desk.time_to_start, "20s")
  }
  plot {
    title  = "Calls answered within 20 s"
    x      = "agents"
    y      = "answered"
    series = "calls"
  }
}

check "answer_time" {
  condition = queue.desk.wait_p95 < "30s"
  message   = "Hire: 5% of callers wait over half a minute."
}
