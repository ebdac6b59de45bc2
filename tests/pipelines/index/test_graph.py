import apache_beam as beam
from apache_beam.metrics import MetricsFilter

from drumbeam.models.io.storage import LOCAL
from drumbeam.pipelines.running import job
from drumbeam.transforms.task import Task

STAGES = ["DecodeAudio", "EnhanceDrums", "DetectOnsets", "ExtractFeatures", "ClassifyHits"]
STAGES += ["DescribeRhythm", "WriteCatalogue"]


def test_each_stage_is_a_step_with_its_own_counters(collection, monkeypatch):
    graphs, run_job = [], job.run_job

    def noting(tasks, graph, *arguments, **options):
        graphs.append(graph)
        return run_job(tasks, graph, *arguments, **options)

    monkeypatch.setattr(job, "run_job", noting)
    task = Task(LOCAL.stat(str(collection.add("song.flac"))), needs_row=True)
    collection.index()

    pipeline = beam.Pipeline("FnApiRunner")
    graphs[0](pipeline | beam.Create([(task,)]), len)
    assert [part.full_label for part in pipeline.transforms_stack[0].parts[1:]] == STAGES
    counters = pipeline.run().metrics().query(MetricsFilter().with_namespace("drumbeam"))
    counted = {
        (counter.key.step.partition("/")[0], counter.key.metric.name): counter.result
        for counter in counters["counters"]
    }
    assert [counted[stage, f"{stage}.tracks"] for stage in STAGES[:-1]] == [1] * 6
    assert counted["WriteCatalogue", "WriteCatalogue.rows"] == 1
