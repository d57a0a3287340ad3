# A million M/M/c points, 100 to 199 servers.

variable "load" { default = 50 }
variable "servers" { default = 100 }

queue "a" {
  arrival = poisson(var.load)
  service = exponential(1)
  servers = var.servers
}

sweep "grid" {
  vary    = { servers = range(100, 200), load = linspace(50, 99, 10000) }
  outputs = { wait = queue.a.wait_mean, busy = queue.a.utilization }
}
