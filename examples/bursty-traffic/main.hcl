report {
  title       = "Which fit of a trace can size a buffer?"
  description = <<-EOT
    One trace feeds three copies of a port: replayed as it is, and through two models fitted to it.
    The replay is the truth. The most likely model describes the gaps well and misses the long
    bursts, so it promises that a small buffer will do; the warnings below are meant, and catch just that. The model fitted for burstiness follows the
    replay. The trace is synthetic: a steady background of mixed packets, and two transfers a second
    of 1,500-byte packets, whose lengths have a heavy tail.
  EOT
}

variable "load" { default = 0.45 }
variable "buffer" { default = 100 }

trace "office" { file = "office.csv.gz" }

fit "likelihood" { trace = trace.office }

fit "burstiness" {
  trace          = trace.office
  objective      = "burstiness"
  arrival_states = 4 # few, for speed; left unset, the fit chooses
}

locals {
  bandwidth = trace.office.bandwidth / var.load
}

queue "replay" {
  arrival   = trace.office.arrival
  size      = trace.office.size
  bandwidth = local.bandwidth
  capacity  = var.buffer
}

queue "likelihood" {
  arrival   = fit.likelihood.arrival
  size      = fit.likelihood.size
  bandwidth = local.bandwidth
  capacity  = var.buffer
}

queue "burstiness" {
  arrival   = fit.burstiness.arrival
  size      = fit.burstiness.size
  bandwidth = local.bandwidth
  capacity  = var.buffer
}

sweep "buffers" {
  vary = { buffer = [10, 20, 35, 50, 75, 100, 150, 200] }
  outputs = {
    replay     = queue.replay.loss_probability
    likelihood = queue.likelihood.loss_probability
    burstiness = queue.burstiness.loss_probability
  }
  plot {
    x       = "buffer"
    y       = ["replay", "likelihood", "burstiness"]
    log_y   = true
    title   = "Loss against buffer size"
    y_label = "loss probability"
  }
}

output "likelihood_over_replay" {
  description = "The loss that the most likely model predicts, over the true loss"
  value       = queue.likelihood.loss_probability / queue.replay.loss_probability
}

output "burstiness_over_replay" {
  description = "The same for the model fitted for burstiness"
  value       = queue.burstiness.loss_probability / queue.replay.loss_probability
}

check "predicts_the_replay" {
  condition = abs(log(queue.burstiness.loss_probability / queue.replay.loss_probability)) < log(3)
  message   = "The burstiness fit misses the replayed loss by more than a factor of 3."
}
