! Viscous Burgers by central differences and forward Euler, on a manufactured solution.
! Usage: burgers CELLS FILE
program burgers
  implicit none
  double precision, parameter :: nu = 0.1d0, until = 0.5d0
  double precision, allocatable :: x(:), u(:)
  double precision :: dx, dt, t
  character(len=1000) :: word
  integer :: n, steps, i, unit

  call get_command_argument(1, word)
  read (word, *) n
  allocate (x(0:n), u(0:n))
  dx = 1d0/n
  steps = ceiling(until*nu/(0.2d0*dx**2))
  dt = until/steps
  x = [(i*dx, i = 0, n)]
  u = exact_u(x, 0d0)

  do i = 1, steps
    t = (i - 1)*dt
    u(1:n-1) = u(1:n-1) + dt*(source_burgers(x(1:n-1), t) - (u(2:n)**2 - u(0:n-2)**2)/(4*dx) &
                              + nu*(u(2:n) - 2*u(1:n-1) + u(0:n-2))/dx**2)
    u([0, n]) = exact_u(x([0, n]), t + dt)
  end do

  call get_command_argument(2, word)
  open (newunit=unit, file=word)
  write (unit, *) "Viscous Burgers after", steps, "steps"
  write (unit, "(2a22)") "X", "U"
  write (unit, "(2d22.13)") (x(i), u(i), i = 0, n)
  close (unit)

contains

! From `scheme-oracle show burgers.case.toml --source fortran`:
! `exact` solves each equation once its source is added to the right side.

elemental double precision function exact_u(x, t)
  double precision, intent(in) :: x, t
  exact_u = exp(-t)*sin(t + 3*x)
end function exact_u

elemental double precision function source_burgers(x, t)
  double precision, intent(in) :: x, t
  double precision :: c0, c1, c2, c3
  c0 = exp(-t)
  c1 = t + 3*x
  c2 = cos(c1)
  c3 = sin(c1)
  source_burgers = c0*c2 - 1.0d0/10.0d0*c0*c3 + 3*c2*c3*exp(-2*t)
end function source_burgers

end program burgers
