# Enough replications for a shard to be killed midway, in a block and in a sweep.

variable "load" { default = 0.5 }
variable "servers" { default = 1 }
variable "jobs" { default = 500000 }

queue "pool" {
  arrival = gamma(1 / (var.load * var.servers), 2)
  service = lognormal(1, 4)
  servers = var.servers
  method  = "simulate"
  simulation {
    replications = 8
    jobs         = var.jobs
  }
}

sweep "sizes" {
  vary    = { servers = [2, 3, 4, 5] }
  outputs = { wait = queue.pool.wait_mean }
}
