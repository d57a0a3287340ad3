report {
  title       = "Voice and data on one link"
  description = <<-TEXT
    Does voice need priority to keep 99% of its packets under 10 ms on a busy 2 Mbit/s link, and what does that cost the data?
    The same traffic crosses the link in order of arrival (fifo), with voice first (priority), and with voice allowed to
    interrupt a data packet (preemptive). Voice gains much and data loses little.
    The sweep raises the data traffic until only priority protects the voice.
  TEXT
}

variable "link" { default = "2Mbit/s" }
variable "voice" {
  default     = "250/s"
  description = "Five calls of 50 packets a second"
}
variable "data" { default = "150/s" }

queue "link" {
  for_each = {
    fifo       = { discipline = "fifo", preemption = "none", data_priority = null, voice_priority = null }
    priority   = { discipline = "priority", preemption = "none", data_priority = 2, voice_priority = 1 }
    preemptive = { discipline = "priority", preemption = "resume", data_priority = 2, voice_priority = 1 }
  }
  bandwidth  = var.link
  discipline = each.value.discipline
  preemption = each.value.preemption

  class "voice" {
    arrival  = poisson(var.voice)
    size     = deterministic("200B")
    priority = each.value.voice_priority
  }
  class "data" {
    arrival  = poisson(var.data)
    size     = discrete(["64B", "576B", "1500B"], [0.2, 0.2, 0.6])
    priority = each.value.data_priority
  }
}

output "voice_p99" {
  value       = { for name, link in queue.link : name => link.class.voice.response_p99 }
  description = "Delay that 99% of voice packets stay under"
}

output "data_mean" {
  value       = { for name, link in queue.link : name => link.class.data.response_mean }
  description = "Mean delay of a data packet"
}

sweep "load" {
  vary = { data = linspace("20/s", "180/s", 9) }
  outputs = {
    fifo       = queue.link["fifo"].class.voice.response_p99
    priority   = queue.link["priority"].class.voice.response_p99
    preemptive = queue.link["preemptive"].class.voice.response_p99
  }
  plot {
    title = "99th percentile of the voice delay"
    x     = "data"
    y     = ["fifo", "priority", "preemptive"]
    log_y = true
  }
}

check "voice_is_quick" {
  condition = queue.link["priority"].class.voice.response_p99 < "10ms"
  message   = "Even with priority, voice waits too long behind data packets: shorten them or speed up the link."
}
