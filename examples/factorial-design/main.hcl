report {
  title       = "What makes the build queue slow?"
  description = <<-EOT
    Which matters most to the wait for a build machine: the number of machines, how
    uneven the builds are, or the order in which they run?

    Every combination is simulated with the same random numbers. The effects split the
    variation of the logarithm of the wait, since the factors multiply rather than add.
  EOT
}

variable "machines" { default = 4 }
variable "unevenness" {
  default     = 1
  description = "squared coefficient of variation of a build's length"
}
variable "order" { default = "fifo" }

simulation {
  jobs         = 40000
  replications = 10
}

queue "builds" {
  arrival    = poisson("18/h")
  service    = lognormal("10min", var.unevenness)
  servers    = var.machines
  discipline = var.order
}

sweep "design" {
  vary    = { order = ["fifo", "sjf"], unevenness = [0.5, 3], machines = [4, 5, 6] }
  outputs = { log_wait = log(queue.builds.wait_mean / "1s") }
  effects = true
}

output "share_of_machines" { value = sweep.design.effect.log_wait.share.machines }

check "machines_matter_most" {
  condition = output.share_of_machines > 0.5
}
