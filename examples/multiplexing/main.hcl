report {
  title       = "Three ways to share a link"
  description = <<-TEXT
    Four streams share a 10 Mbit/s link. Should they use one queue (statistical), a quarter of the bandwidth each (fdm),
    or a slot each in turn (tdm)? Each queue's section splits a packet's mean delay into processing,
    queueing, transmission and propagation. One queue wins at every load, because no capacity idles while a packet waits.
    With packets of one size TDM is a little ahead of FDM; the sweep shows the gaps as the load grows.
  TEXT
}

variable "packets" {
  default     = "800/s"
  description = "All streams together"
}
variable "streams" { default = 4 }

queue "link" {
  for_each     = ["statistical", "fdm", "tdm"]
  arrival      = poisson(var.packets)
  size         = deterministic("1250B")
  bandwidth    = "10Mbit/s"
  multiplexing = each.key
  channels     = var.streams
  processing   = "20us"
  propagation  = "5ms"
}

output "delay" {
  value       = { for name, link in queue.link : name => link.response_mean }
  description = "Mean delay of a packet"
}

output "delay_p99" {
  value       = { for name, link in queue.link : name => link.response_p99 }
  description = "Delay that 99% of packets stay under"
}

sweep "load" {
  vary = { packets = linspace("100/s", "900/s", 9) }
  outputs = {
    statistical = queue.link["statistical"].response_mean
    fdm         = queue.link["fdm"].response_mean
    tdm         = queue.link["tdm"].response_mean
  }
  plot {
    title = "Mean delay of a packet"
    x     = "packets"
    y     = ["statistical", "fdm", "tdm"]
  }
}

check "one_queue_is_quickest" {
  condition = queue.link["statistical"].response_mean < min(queue.link["fdm"].response_mean, queue.link["tdm"].response_mean)
  message   = "Dividing the link should never beat sharing it."
}
