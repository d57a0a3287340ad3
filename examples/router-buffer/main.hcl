report {
  title       = "How large is a router's buffer really, and how soon does it overflow?"
  description = <<-TEXT
    A 10 Mbit/s port is configured to queue 40 packets. The capture holds 60,000 made-up packets that were sent to it,
    in bursts and in runs of like sizes, and says which ones it dropped.

    First, how large is the buffer really? The first sweep replays the capture through buffers of many sizes. Only 168 drops
    the same packets as the port: the 40 of the software queue, and a transmit ring of 128 that the configuration does not show.
    A buffer that counts bytes, and holds as many packets of the mean size, drops other packets.

    Then, what would other buffers and loads lose? The second sweep sets the replay against two exact models fitted to the capture.
    The correlated one (MAP/SM/1/b) stays near the replay. The independent one (MAP/G/1/b) forgets that large packets come in runs,
    and promises far too little loss, which the warnings below catch.

    Last, how soon does it happen? Three sweeps give the mean and the distribution of the time from an empty buffer to its first overflow,
    with the replay started from 1,000 places in the capture. The transients follow the losses of the first second, from an empty and a full buffer.
  TEXT
}

variable "software_queue" {
  default     = 40
  description = "Packets that the configuration allows"
}

variable "ring" {
  default     = 128
  description = "Packets in the transmit ring"
}

variable "load" {
  default     = 0.8
  description = "Offered share of the bandwidth, in the what-if queues"
}

variable "buffer" {
  default     = 168
  description = "Packets that the what-if queues hold"
}

variable "t" {
  default     = "1s"
  description = "Time by which an overflow may have happened"
}

trace "capture" {
  file           = "capture.csv.gz"
  dropped_column = "dropped"
}

# The port as it ran. Its two buffers act as one.

queue "port" {
  arrival   = trace.capture.arrival
  size      = trace.capture.size
  bandwidth = "10Mbit/s"
  capacity  = var.software_queue + var.ring
}

queue "port_of_bytes" {
  arrival       = trace.capture.arrival
  size          = trace.capture.size
  bandwidth     = "10Mbit/s"
  capacity_size = (var.software_queue + var.ring) * trace.capture.size_mean
}

loss_comparison "port" {
  model    = queue.port
  observed = [trace.capture]
}

sweep "hidden_buffer" {
  vary    = { ring = range(0, 193, 16) }
  outputs = { mismatch = loss_comparison.port.error_max }
  plot {
    x     = "ring"
    y     = "mismatch"
    title = "Largest difference from the port's count of losses"
  }
}

optimize "hidden_buffer" {
  vary     = { ring = range(120, 137) }
  minimize = loss_comparison.port.error_max
}

# The same traffic at other loads and with other buffers.

fit "traffic" {
  trace          = trace.capture
  arrival_states = 2
  size_states    = 2
}

locals {
  bandwidth = trace.capture.bandwidth / var.load
}

queue "replay" {
  arrival   = trace.capture.arrival
  size      = trace.capture.size
  bandwidth = local.bandwidth
  capacity  = var.buffer
}

queue "correlated" {
  arrival   = fit.traffic.arrival
  size      = fit.traffic.size
  bandwidth = local.bandwidth
  capacity  = var.buffer
}

queue "independent" {
  arrival   = fit.traffic.arrival
  size      = independent(fit.traffic.size)
  bandwidth = local.bandwidth
  capacity  = var.buffer
}

sweep "buffers" {
  vary = { load = [0.7, 0.8, 0.9], buffer = [10, 40, 80, 120, 168] }
  outputs = {
    replay      = queue.replay.loss_probability
    correlated  = queue.correlated.loss_probability
    independent = queue.independent.loss_probability
  }
  plot {
    x       = "buffer"
    y       = ["replay", "correlated", "independent"]
    series  = "load"
    log_y   = true
    title   = "Share of packets lost"
    y_label = "loss probability"
  }
}

# The time from an empty buffer to its first overflow.

sweep "overflow_mean" {
  vary = { load = [0.8, 0.95], buffer = [10, 20, 40, 80, 120, 168] }
  outputs = {
    replay      = queue.replay.time_to_overflow_mean
    correlated  = queue.correlated.time_to_overflow_mean
    independent = queue.independent.time_to_overflow_mean
  }
  plot {
    x       = "buffer"
    y       = ["replay", "correlated", "independent"]
    series  = "load"
    log_y   = true
    title   = "Mean time from empty to the first overflow"
    y_label = "time to overflow"
  }
}

sweep "overflow_large" {
  vary = { load = [0.95], buffer = [168], t = linspace("250ms", "4s", 16) }
  outputs = {
    replay      = cdf(queue.replay.time_to_overflow, var.t)
    correlated  = cdf(queue.correlated.time_to_overflow, var.t)
    independent = cdf(queue.independent.time_to_overflow, var.t)
  }
  plot {
    x       = "t"
    y       = ["replay", "correlated", "independent"]
    title   = "Probability of an overflow by time t: 168 packets, load 0.95"
    y_label = "probability"
  }
}

sweep "overflow_small" {
  vary = { load = [0.8], buffer = [20], t = linspace("20ms", "500ms", 25) }
  outputs = {
    replay      = cdf(queue.replay.time_to_overflow, var.t)
    correlated  = cdf(queue.correlated.time_to_overflow, var.t)
    independent = cdf(queue.independent.time_to_overflow, var.t)
  }
  plot {
    x       = "t"
    y       = ["replay", "correlated", "independent"]
    title   = "Probability of an overflow by time t: 20 packets, load 0.8"
    y_label = "probability"
  }
}

# The losses of the first second, with room for 62 packets.

queue "short" {
  for_each  = { correlated = fit.traffic.size, independent = independent(fit.traffic.size) }
  arrival   = fit.traffic.arrival
  size      = each.value
  bandwidth = local.bandwidth
  capacity  = 62
}

locals {
  first_second = linspace("10ms", "1s", 34)
}

transient "from_empty" {
  model = queue.short["correlated"]
  times = local.first_second
  plot {
    y     = "loss_rate"
    with  = [transient.independent_from_empty]
    title = "Losses a second, from an empty buffer"
  }
}

transient "from_full" {
  model = queue.short["correlated"]
  start = 62
  times = local.first_second
  plot {
    y     = "loss_rate"
    with  = [transient.independent_from_full]
    title = "Losses a second, from a full buffer"
  }
}

transient "independent_from_empty" {
  model = queue.short["independent"]
  times = local.first_second
}

transient "independent_from_full" {
  model = queue.short["independent"]
  start = 62
  times = local.first_second
}

output "ring_found" {
  description = "The transmit ring that best explains the drops"
  value       = optimize.hidden_buffer.best.ring
}

output "port_loss" {
  description = "Share of packets that the port lost, and that each kind of buffer loses"
  value = {
    observed = loss_comparison.port.loss_observed
    packets  = queue.port.loss_probability
    bytes    = queue.port_of_bytes.loss_probability
  }
}

output "loss" {
  description = "Share of packets lost at the what-if load and buffer"
  value = {
    replay      = queue.replay.loss_probability
    correlated  = queue.correlated.loss_probability
    independent = queue.independent.loss_probability
  }
}

check "same_drops" {
  condition = loss_comparison.port.error_max <= 2
  message   = "The model does not drop what the port dropped: check the ring and the bandwidth."
}

check "model_holds" {
  condition = abs(log(queue.correlated.loss_probability / queue.replay.loss_probability)) < log(2)
  message   = "The fitted model misses the replayed loss by over a factor of 2: fit with more states, or for burstiness."
}
