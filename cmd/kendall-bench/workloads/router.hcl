# A fit to 100,001 packets, then loss against buffer size for three loads, by MAP(4)/SM(4)/1/b.

variable "load" { default = 0.8 }
variable "buffer" { default = 168 }

trace "lan" { file = "trace.txt" }
fit "lan" { trace = trace.lan }

queue "port" {
  arrival   = fit.lan.arrival
  size      = fit.lan.size
  bandwidth = trace.lan.bandwidth / var.load
  capacity  = var.buffer
}

sweep "buffers" {
  vary    = { load = [0.7, 0.8, 0.9], buffer = range(10, 201, 10) }
  outputs = { loss = queue.port.loss_probability }
}
