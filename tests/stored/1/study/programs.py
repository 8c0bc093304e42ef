import tlf


def older(job):
    sheet = tlf.Sheet([tlf.stub("Age"), *(tlf.Column(arm.title, spans=("Arm",)) for arm in job.arms)], job.arms)
    over = job.subjects.where("AGE > 45")
    sheet.add("Years")
    sheet.add("Over 45", [tlf.count(over.of(arm), arm.subjects, job.decimals) for arm in job.arms], indent=1)
    return sheet


def blank(job):
    return tlf.Plot(lambda figure: None, older(job))
